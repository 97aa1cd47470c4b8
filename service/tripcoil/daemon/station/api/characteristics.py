"""The route for the curves, zones and bias slopes that are in force."""

import asyncio
import math
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query

from tripcoil.daemon.station.api.guard import ThisStation
from tripcoil.daemon.station.api.state import known_bay
from tripcoil.relay.bay import Bay
from tripcoil.relay.bay_settings import GROUPS
from tripcoil.settings.station import Settings

router = APIRouter(tags=["state"])


@router.get("/bays/{bay}/characteristics")
async def characteristics(
    station: ThisStation, bay: str, group: Annotated[int | None, Query(ge=1, le=GROUPS)] = None
) -> dict[str, Any]:
    """A bay's elements in order, with the `plane` and `outline` of those that can be drawn.

    Without `group`, they are those of the group in force.
    """
    revision, name = station.revision, known_bay(station, bay)
    if group not in (None, 1, *revision.settings.bays[name].groups):
        raise HTTPException(404, f"the bay has no group {group}")
    group = group or station.bay(name).get("group", 1)
    elements = await asyncio.to_thread(_describe, revision.settings, name, group)
    return {"revision": revision.number, "group": group, "elements": elements}


def _describe(settings: Settings, name: str, group: int) -> list[dict[str, Any]]:
    """From a bay of its own, so that no worker is asked."""
    elements = settings.bays[name].elements_in(group)
    in_group = settings.bays[name].model_copy(update={"elements": elements})
    bay = Bay(in_group, settings.frequency_hz, settings.source_of(name))
    described: dict[str, dict[str, Any]] = {
        key: {"name": key, "type": each.type, "action": each.action, "enabled": each.enabled}
        for key, each in elements.items()
    }
    for slot in bay.scheme.slots:
        if drawn := slot.element.characteristic():
            outline = [point for point in drawn.outline if math.isfinite(sum(point))]
            described[slot.name] |= {"plane": drawn.plane, "outline": outline}
    return list(described.values())
