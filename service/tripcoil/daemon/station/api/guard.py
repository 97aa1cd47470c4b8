"""Who may read and write over HTTP, and how much they may send."""

import asyncio
import hmac
from typing import Annotated, Any, TypeVar

from fastapi import Depends, HTTPException, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from pydantic import BaseModel, ValidationError

from tripcoil.daemon.station.core import Station
from tripcoil.model import SettingError, explain
from tripcoil.settings.document import LARGEST_BYTES, dotted

BODY_WAIT_S = 10

M = TypeVar("M", bound=BaseModel)
Bearer = Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))]


async def _this_station(request: Request) -> Station:
    station: Station = request.app.state.station
    return station


ThisStation = Annotated[Station, Depends(_this_station)]


def _holds(given: HTTPAuthorizationCredentials | None, token: str | None) -> bool:
    return bool(given and token and hmac.compare_digest(given.credentials.encode(), token.encode()))


def _unauthorised(message: str) -> HTTPException:
    return HTTPException(401, message, {"WWW-Authenticate": "Bearer"})


async def viewer(station: ThisStation, given: Bearer) -> None:
    site = station.site
    if site.viewer_token and not (_holds(given, site.viewer_token) | _holds(given, site.token)):
        raise _unauthorised("reading needs a token")


async def engineer(station: ThisStation, given: Bearer) -> None:
    site = station.site
    if not _holds(given, site.token):
        if _holds(given, site.viewer_token):
            raise HTTPException(403, "the viewer's token cannot write")
        raise _unauthorised("writing needs the engineer's token")


async def role(station: ThisStation, given: Bearer) -> str:
    """Of someone who may read."""
    return "engineer" if _holds(given, station.site.token) else "viewer"


def sender(request: Request) -> str:
    return request.client.host if request.client else ""


def invalid(problems: list[SettingError]) -> HTTPException:
    return HTTPException(422, [{"key": dotted(p.place), "message": p.message} for p in problems])


async def read_body(request: Request, model: type[M]) -> M:
    """Called once the token has passed, so that a stranger's body is never read."""
    body = bytearray()
    try:
        async with asyncio.timeout(BODY_WAIT_S):
            async for chunk in request.stream():
                body += chunk
                if len(body) > LARGEST_BYTES:
                    raise HTTPException(413, f"a request has at most {LARGEST_BYTES:,} bytes")
        return model.model_validate_json(body)
    except TimeoutError:
        raise HTTPException(408, "the request came too slowly") from None
    except ValidationError as error:
        raise invalid(list(explain(error, model))) from None


def takes(model: type[BaseModel]) -> dict[str, Any]:
    """Describes in OpenAPI a body that `read_body` reads."""
    content = {"application/json": {"schema": model.model_json_schema()}}
    return {"requestBody": {"required": True, "content": content}}
