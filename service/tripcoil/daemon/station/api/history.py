"""Routes for events and records."""

import asyncio
from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException, Query, Request, Response
from fastapi.responses import FileResponse, JSONResponse

from tripcoil.daemon.station.api.event_csv import events_csv
from tripcoil.daemon.station.api.guard import ThisStation, engineer, read_body, sender, takes
from tripcoil.daemon.station.api.state import known_bay
from tripcoil.daemon.station.commands import Command, Commands
from tripcoil.model import Model, Name

router = APIRouter(tags=["history"])

Limit = Annotated[int, Query(ge=1, le=10_000)]
Seq = Annotated[int | None, Query(ge=0, lt=2**63)]


class Trigger(Model):
    bay: Name


@router.get("/events")
async def events(
    station: ThisStation,
    limit: Limit = 100,
    after: Seq = None,
    before: Seq = None,
    bay: str | None = None,
    kind: str | None = None,
) -> JSONResponse:
    """The newest events, or with `after` the first that follow that `seq`. Oldest first."""
    found = await station.events.read(limit, after, before, **_matching(bay, kind))
    return JSONResponse({"events": found})


@router.get("/events.csv", response_class=Response)
async def events_as_csv(
    station: ThisStation,
    limit: Limit = 10_000,
    after: Seq = None,
    before: Seq = None,
    bay: str | None = None,
    kind: str | None = None,
) -> Response:
    """The same, for a spreadsheet."""
    found = await station.events.read(limit, after, before, **_matching(bay, kind))
    headers = {"Content-Disposition": 'attachment; filename="events.csv"'}
    return Response(await asyncio.to_thread(events_csv, found), 200, headers, "text/csv")


def _matching(bay: str | None, kind: str | None) -> dict[str, str]:
    return {key: value for key, value in (("bay", bay), ("kind", kind)) if value}


@router.get("/records")
async def records(
    station: ThisStation, limit: Limit = 1000, bay: str | None = None
) -> JSONResponse:
    """Newest first."""
    summaries = reversed(list(station.storage.records.summaries.values()))
    wanted = [each for each in summaries if bay in (None, each["bay"])][:limit]
    return JSONResponse({"records": [station.describe_record(each) for each in wanted]})


@router.post(
    "/records", status_code=202, dependencies=[Depends(engineer)], openapi_extra=takes(Trigger)
)
async def trigger_record(station: ThisStation, request: Request) -> dict[str, str]:
    """Take a record of a bay now. It is listed once its post-fault time has run."""
    commands: Commands = request.app.state.commands
    bay = known_bay(station, (await read_body(request, Trigger)).bay)
    command = Command.now("record")
    if refusal := await commands.run(bay, command, "http", sender(request)):
        raise HTTPException(409, refusal)
    return {"accepted": command.id}


@router.get("/records/{record}.{suffix}", response_class=FileResponse)
async def record_file(station: ThisStation, record: str, suffix: str) -> FileResponse:
    """`cfg`, `dat` and `hdr` are COMTRADE. `json` is the settings, on which it can be replayed."""
    path = station.storage.records.path(record, suffix)
    if path is None or not path.is_file():
        raise HTTPException(404, "no such record")
    return FileResponse(path, filename=path.name, media_type="application/octet-stream")


@router.get("/records/{record}")
async def record_summary(station: ThisStation, record: str) -> dict[str, Any]:
    """Its summary, and where its files are."""
    if summary := station.storage.records.summaries.get(record):
        return station.describe_record(summary)
    raise HTTPException(404, "no such record")
