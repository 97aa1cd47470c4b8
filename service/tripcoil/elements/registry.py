"""Every type of element. Each family lists its own in its `TYPES`."""

import functools
import operator
from typing import TYPE_CHECKING, Annotated, Any, get_args

from pydantic import BeforeValidator, Field

from tripcoil.elements import (
    breaker,
    current,
    differential,
    distance,
    logic,
    machine,
    supervision,
    voltage,
)
from tripcoil.elements.base import ElementSettings

FAMILIES = (current, voltage, machine, differential, distance, supervision, breaker, logic)

TYPES: dict[str, type[ElementSettings]] = {
    get_args(model.model_fields["type"].annotation)[0]: model
    for family in FAMILIES
    for model in family.TYPES
}


def _fold_type(given: Any) -> Any:
    if isinstance(given, dict) and isinstance(given.get("type"), str):
        return given | {"type": given["type"].strip().lower()}
    return given


if TYPE_CHECKING:
    AnyElement = ElementSettings
else:
    AnyElement = Annotated[
        functools.reduce(operator.or_, TYPES.values()),
        Field(discriminator="type"),
        BeforeValidator(_fold_type),
    ]
