"""The bay's breaker: where it stands, and whether it may be closed."""

from pydantic import Field

from tripcoil.elements.expression import Expression
from tripcoil.elements.plant import Plant
from tripcoil.elements.timing import DefiniteTimer, Threshold
from tripcoil.measurement.measurements import Measurements, current_input
from tripcoil.model import Model, Name
from tripcoil.relay.board import Board
from tripcoil.relay.contacts import Coil, OutputContact

SIGNALS = ("breaker.closed", "breaker.open", "breaker.live", "bay.close", "bay.manual_close")
TRAVEL_S = 0.5
"""Auxiliary contacts may disagree this long while the breaker moves."""
OPERATOR = "command"


class BreakerSettings(Model):
    """Without auxiliary contacts, the breaker counts as closed while current flows."""

    closed: Expression | None = None
    """True while it is closed: the 52a contact."""
    open: Expression | None = None
    """True while it is open: the 52b contact."""
    current: Name | None = None
    """The CT set that its current flows through, if not the bay's first."""
    live_pct: float = Field(4, ge=0.5, le=100)
    """Current flows above this share of the CT's rating."""
    close_permit: Expression | None = None
    """Any closing needs this to be true: a synchronism check, a charged spring."""
    close_pulse_s: float = Field(0.2, ge=0.02, le=10)
    """How long the close output stays on. A trip cuts it short."""
    close_coil: Coil | None = None
    """A coil that follows the close output."""


class Breaker:
    def __init__(self, board: Board) -> None:
        self._board = board
        self.contact = OutputContact("close", board)
        self.position = "unknown"
        self._closing_s = 0.0
        self._served = self._commanded = False
        self._travel = DefiniteTimer(TRAVEL_S)

    def configure(self, settings: BreakerSettings, plant: Plant) -> None:
        self._settings = settings
        self._has_contacts = bool(settings.closed or settings.open)
        self._closed = plant.condition(
            settings.closed or f"not ({settings.open or 'true'})", "closed"
        )
        self._open = plant.condition(settings.open or f"not ({settings.closed or 'true'})", "open")
        self._permit = plant.condition(settings.close_permit or "true", "close_permit")
        self._currents = None
        if plant.now.currents or not self._has_contacts:
            name = plant.current_name(settings.current)
            self._currents, self._input = plant.now.currents[name], current_input(name)
            self._live = Threshold(self._currents.rated * settings.live_pct / 100, 0.8)

    def sense(self, now: Measurements) -> None:
        board = self._board
        known = self._currents is not None and self._input not in now.missing
        if self._currents and known:
            board.set("breaker.live", self._live.exceeded(self._currents.largest))
        if self._has_contacts:
            closed, opened = self._closed(), self._open()
            stuck = self._travel.expired(closed == opened, now.elapsed_s)
            board.alarm("breaker position", "its auxiliary contacts disagree" if stuck else None)
        else:
            closed, opened = known and self._live.picked_up, known and not self._live.picked_up
        board.set("breaker.closed", closed and not opened)
        board.set("breaker.open", opened and not closed)
        if closed != opened and (position := "closed" if closed else "open") != self.position:
            if self.position != "unknown":
                board.event("breaker", position=position)
            self.position = position

    def refusal(self, tripped: bool, barring: tuple[str, ...]) -> str | None:
        """Why it may not be closed now."""
        if tripped:
            return "the trip output is on"
        if barring:
            return f"closing is barred by {', '.join(barring)}"
        if self._board.signals["breaker.closed"]:
            return "the breaker is closed already"
        return None if self._permit() else f"{self._settings.close_permit} does not permit it"

    def command_close(self) -> None:
        self._commanded = True

    def step(
        self, closing: tuple[str, ...], tripped: bool, barring: tuple[str, ...], elapsed_s: float
    ) -> None:
        """One pulse for each demand, however long it stands, so that the breaker cannot pump."""
        self._served &= bool(closing)
        causes = (OPERATOR,) if self._commanded else () if self._served else closing
        self._commanded = False
        if self.contact.state.active:
            self._closing_s += elapsed_s
            if tripped or self._closing_s >= self._settings.close_pulse_s:
                self.contact.drive(())
        elif causes and not self.refusal(tripped, barring):
            self._served, self._closing_s = True, 0.0
            self.contact.drive(causes)
            self._board.event("close", elements=list(causes))
        self._board.set("bay.close", self.contact.state.active)
        self._board.set("bay.manual_close", OPERATOR in self.contact.state.elements)
