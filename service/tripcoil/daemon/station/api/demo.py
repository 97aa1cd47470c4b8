"""Routes that pass the dashboard's buttons on to the demo's simulated plant."""

import asyncio
import contextlib
import os
from collections.abc import AsyncIterator

import aiomqtt
from fastapi import APIRouter, Depends, HTTPException
from pydantic import BaseModel, ValidationError

from tripcoil.daemon.station.api.guard import ThisStation, engineer
from tripcoil.daemon.station.core import Station

router = APIRouter(prefix="/demo", tags=["demo"])

WAIT_S = 3
RESTORE = "restore"


class Choice(BaseModel):
    id: str
    label: str


class Menu(BaseModel):
    faults: list[Choice]


def is_demo() -> bool:
    return os.environ.get("TRIPCOIL_DEMO") == "1"


@router.get("")
async def menu(station: ThisStation) -> Menu:
    """The faults that the simulated plant offers."""
    async with _plant(station) as (_, offered):
        return offered


@router.post("/{fault:path}", status_code=202, dependencies=[Depends(engineer)])
async def apply(station: ThisStation, fault: str) -> dict[str, str]:
    """Apply one of them, or with `restore` repair the plant and reclose."""
    async with _plant(station) as (client, offered):
        if fault not in {RESTORE, *(each.id for each in offered.faults)}:
            raise HTTPException(404, "no such fault")
        await client.publish(_topic(station, "apply"), fault, qos=1)
    return {"accepted": fault}


@contextlib.asynccontextmanager
async def _plant(station: Station) -> AsyncIterator[tuple[aiomqtt.Client, Menu]]:
    """A connection for one request, so that the station's own carries nothing of the demo."""
    absent = HTTPException(503, "the simulated plant does not answer")
    if station.site.broker is None:
        raise absent
    try:
        async with asyncio.timeout(WAIT_S), station.site.broker.client() as client:
            await client.subscribe(_topic(station, "menu"))
            yield client, Menu.model_validate_json((await anext(client.messages)).payload)
    except (aiomqtt.MqttError, TimeoutError, ValidationError):
        raise absent from None


def _topic(station: Station, name: str) -> str:
    return f"{station.site.topics(station.settings).root}/demo/{name}"
