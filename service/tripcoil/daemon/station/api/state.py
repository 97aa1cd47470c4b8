"""Routes for the present state, and for commands."""

import time
from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException, Request

from tripcoil.daemon.station.api.demo import is_demo
from tripcoil.daemon.station.api.guard import ThisStation, engineer, read_body, role, sender, takes
from tripcoil.daemon.station.commands import Command, Commands
from tripcoil.daemon.station.core import Station
from tripcoil.model import unknown
from tripcoil_protocols.timestamps import iso

router = APIRouter(tags=["state"])


def known_bay(station: Station, bay: str) -> str:
    if bay not in station.dealt:
        raise HTTPException(404, unknown("bay", bay[:64], station.dealt))
    return bay


@router.get("/status")
async def status(station: ThisStation, asker: Annotated[str, Depends(role)]) -> dict[str, Any]:
    """Each bay in brief, the streams, the alarms, the settings in force, and the other hosts."""
    others = [host for host in station.settings.hosts if host != station.site.host]
    peers: dict[str, dict[str, Any]] = {host: {"state": "unknown"} for host in others}
    for host, (heard, said) in station.peers.items():
        peers[host] = said | {"age_s": round(time.monotonic() - heard, 3)}
    workers = {number: link.hello.pid for number, link in station.workers.links.items()}
    return station.status() | {
        "streams": station.streams(),
        "workers": workers,
        "peers": peers,
        "time": iso(time.time_ns()),
        "last_seq": station.events.last_seq,
        "role": asker,
        "demo": is_demo(),
    }


@router.get("/bays/{bay}")
async def bay_state(station: ThisStation, bay: str) -> dict[str, Any]:
    """A bay's elements, inputs, alarms, measurements and last fault."""
    return station.bay(known_bay(station, bay))


@router.get("/measurements")
async def measurements(station: ThisStation) -> dict[str, Any]:
    """Every bay's metering: null for a bay whose worker is down."""
    return {"bays": {name: station.metering(name) for name in station.dealt}}


@router.post("/bays/{bay}/commands", dependencies=[Depends(engineer)], openapi_extra=takes(Command))
async def command(station: ThisStation, bay: str, request: Request) -> dict[str, str]:
    """Open, close, reset, change group, or take a record. A refusal is a 409 with its reason."""
    commands: Commands = request.app.state.commands
    given = await read_body(request, Command)
    if refusal := await commands.run(known_bay(station, bay), given, "http", sender(request)):
        raise HTTPException(409, refusal)
    return {"accepted": given.id}
