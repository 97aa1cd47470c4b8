"""The recloser's states, and what moves it between them.

At each pass, the first row of the present state whose event has happened is taken. Every way to
CLOSING starts at READY, and READY is reached only by a breaker that has stayed closed and quiet for
the reclaim time: so nothing closes at start-up, or after a closing by hand on to a fault.
"""

import enum


class Step(enum.StrEnum):
    WAITING = "waiting"
    """Out of action, until the breaker has been closed for the reclaim time."""
    READY = "ready"
    OPENING = "opening"
    RESETTING = "resetting"
    """The breaker is open, and the protection has yet to drop off."""
    DEAD = "dead"
    PERMITTING = "permitting"
    """The dead time is over, and it asks to close whenever it is permitted."""
    CLOSING = "closing"
    RECLAIMING = "reclaiming"
    LOCKOUT = "lockout"


class On(enum.StrEnum):
    """Each value is the reason given if the event ends in lockout."""

    OPERATOR = "an operator worked the breaker"
    BARRED = "the lockout condition is true"
    GAP = "the currents were invalid"
    START = "the protection tripped while it could not reclose"
    LAST_START = "the fault outlasted every shot"
    OTHER_TRIP = "a trip that does not start reclosing"
    STILL_TRIPPED = "the trip output is still on"
    RESET = "the protection has dropped off"
    OPEN = "the breaker is open"
    CLOSED = "the breaker is closed"
    PULSE = "the close output is on"
    TIME = "the time is up"


Row = tuple[On, Step]

_ABANDON: list[Row] = [
    (On.OPERATOR, Step.WAITING),
    (On.BARRED, Step.LOCKOUT),
    (On.GAP, Step.LOCKOUT),
]
_NEXT_SHOT: list[Row] = [
    (On.OPERATOR, Step.WAITING),
    (On.BARRED, Step.LOCKOUT),
    (On.LAST_START, Step.LOCKOUT),
    (On.START, Step.OPENING),
    (On.OTHER_TRIP, Step.LOCKOUT),
]
_WHILE_OPEN: list[Row] = [
    *_ABANDON,
    (On.START, Step.LOCKOUT),
    (On.OTHER_TRIP, Step.LOCKOUT),
    (On.CLOSED, Step.WAITING),
]

TABLE: dict[Step, list[Row]] = {
    Step.WAITING: [(On.START, Step.LOCKOUT), (On.BARRED, Step.LOCKOUT), (On.TIME, Step.READY)],
    Step.READY: [*_NEXT_SHOT, (On.OPEN, Step.WAITING)],
    Step.OPENING: [*_ABANDON, (On.OPEN, Step.RESETTING), (On.TIME, Step.LOCKOUT)],
    Step.RESETTING: [*_ABANDON, (On.RESET, Step.DEAD), (On.TIME, Step.LOCKOUT)],
    Step.DEAD: [*_WHILE_OPEN, (On.TIME, Step.PERMITTING)],
    Step.PERMITTING: [
        (On.PULSE, Step.CLOSING),
        *_WHILE_OPEN,
        (On.STILL_TRIPPED, Step.LOCKOUT),
        (On.TIME, Step.LOCKOUT),
    ],
    Step.CLOSING: [*_NEXT_SHOT, (On.CLOSED, Step.RECLAIMING), (On.TIME, Step.LOCKOUT)],
    Step.RECLAIMING: [*_NEXT_SHOT, (On.OPEN, Step.WAITING), (On.TIME, Step.READY)],
    Step.LOCKOUT: [(On.TIME, Step.READY)],
}

OVERDUE = {
    Step.OPENING: "the breaker did not open",
    Step.RESETTING: "the protection did not drop off",
    Step.PERMITTING: "closing was not permitted",
    Step.CLOSING: "the breaker did not close",
}
"""The reason for a lockout when a state's time is up."""

OUT_OF_ACTION = (Step.WAITING, Step.LOCKOUT)
