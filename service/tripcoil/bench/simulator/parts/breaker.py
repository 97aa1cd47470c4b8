"""A circuit breaker that obeys a relay."""

from typing import Annotated, Literal

from pydantic import Field

from tripcoil.bench.simulator.network import Device, Network, Part
from tripcoil.bench.simulator.waves import Floats
from tripcoil.model import Name


class BreakerPart(Part):
    """Three poles, each of which interrupts at its first current zero after the contacts part."""

    type: Literal["breaker"]
    start: Name = Field(alias="from")
    """Its current is positive from this bus."""
    to: Name
    """The bus on its other side."""
    bay: Name | None = None
    """The bay whose trip and close outputs it obeys."""
    also_tripped_by: list[Annotated[str, Field(pattern=r"^[\w-]+/[\w-]+$")]] = []
    """Other outputs, as `bay/output` or `bay/trip`."""
    opening_s: float = Field(0.04, ge=0, le=1)
    """From the trip until the contacts part."""
    closing_s: float = Field(0.06, ge=0, le=1)
    """From the close command until they touch."""

    @property
    def trips(self) -> list[str]:
        return [f"{self.bay}/trip"] * bool(self.bay) + self.also_tripped_by

    def build(self, name: str, network: Network) -> None:
        network.devices[name] = breaker = Breaker(name, self, network)
        network.currents[name] = [pole.branch for pole in breaker.poles]


class Breaker(Device):
    """Trip-free, and it does not pump: it closes once for each time that the command comes on."""

    def __init__(self, name: str, settings: BreakerPart, network: Network) -> None:
        self.name, self.settings, self._network = name, settings, network
        ends = zip(network.bus(settings.start), network.bus(settings.to), strict=True)
        self.poles = [network.circuit.switch(*each) for each in ends]
        self._energised: set[str] = set()
        self.reset()

    @property
    def tripped(self) -> bool:
        return not self._energised.isdisjoint(self.settings.trips)

    def reset(self) -> None:
        self.jammed = self._moving = self._arcing = False
        self.place(closed=True)

    def place(self, *, closed: bool) -> None:
        self._network.levels[self.name] = closed
        for pole in self.poles:
            pole.set(closed)

    def command(self, output: str, active: bool, late_s: float) -> None:
        """A relay's output, such as `feeder1/trip`, has had this state for `late_s`."""
        rising = active and output not in self._energised
        (self._energised.add if active else self._energised.discard)(output)
        self._move(rising and output == f"{self.settings.bay}/close", late_s)

    def open(self, phases: str = "ABC") -> None:
        for letter, pole in zip("ABC", self.poles, strict=True):
            pole.parted |= pole.closed and letter in phases
        self._moving, self._arcing = False, True
        if phases == "ABC":
            self._network.levels[self.name] = False

    def close(self) -> None:
        self._moving = self._arcing = False
        self.place(closed=True)
        self._network.tell(self.name, "has closed")

    def follow(self, rows: Floats) -> None:
        if self._arcing and not any(pole.parted for pole in self.poles):
            self._arcing = False
            letters = "".join("ABC"[n] for n, pole in enumerate(self.poles) if not pole.closed)
            where = "" if letters == "ABC" else f" on {letters}"
            self._network.tell(self.name, f"has opened{where}")
        self._move(False, 0)

    def _move(self, closing: bool, late_s: float) -> None:
        if self._moving or self.jammed:
            return
        closed = self._network.levels[self.name]
        if closed and self.tripped:
            self._moving = True
            self._network.later(self.settings.opening_s - late_s, self.open)
        elif closing and not closed and not self.tripped:
            self._moving = True
            self._network.later(self.settings.closing_s - late_s, self.close)
