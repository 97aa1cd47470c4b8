"""Trips and alarms from devices outside the relay: ANSI 63, 26, 71 and the like."""

from typing import Literal

from pydantic import Field

from tripcoil.elements.base import Element, ElementSettings
from tripcoil.elements.expression import Expression
from tripcoil.elements.logic.gate import Gate, LogicSettings
from tripcoil.elements.plant import Plant


class ExternalSettings(ElementSettings):
    """A trip or an alarm from a contact: Buchholz, temperature, pressure (ANSI 63, 26, 71)."""

    type: Literal["external"]
    input: Expression
    """The binary input that the contact is wired to. A lost input never operates it."""
    delay_s: float = Field(0, ge=0, le=86400)
    """The contact must stay made this long."""

    def build(self, plant: Plant) -> Element:
        logic = LogicSettings(type="logic", when=self.input, delay_s=self.delay_s)
        return Gate(logic, plant, "input")
