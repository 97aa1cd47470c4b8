"""Injections as users write them: in a plan file, or in Python."""

import re
from collections.abc import Iterator, Sequence
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from tripcoil.bench.commissioning.circuit import Circuit
from tripcoil.bench.commissioning.injection import Run, UntestableError
from tripcoil.bench.commissioning.states import VOLTAGES, State, auxiliary, polar, sequences
from tripcoil.model import Model, Name, SettingError, unknown
from tripcoil.relay.bay_settings import BaySettings


def _with_angle(given: Any) -> Any:
    return given if isinstance(given, list | tuple) else (given, None)


def _by_lead(given: Any) -> Any:
    if isinstance(given, dict):
        return {str(lead).strip().upper(): each for lead, each in given.items()}
    return {"ABC": given}


def _not_boolean(given: Any) -> Any:
    return str(given).lower() if isinstance(given, bool) else given


Size = Annotated[float, Field(ge=0, le=1e7), BeforeValidator(_not_boolean)]
Angle = Annotated[float, Field(ge=-360, le=360), BeforeValidator(_not_boolean)]
Phasor = Annotated[tuple[Size, Angle | None], BeforeValidator(_with_angle)]
"""RMS, or [RMS, degrees]. Without an angle it has that of its phase's healthy voltage."""
Leads = dict[Literal["A", "B", "C", "N", "ABC"], Phasor]
Phases = Annotated[Leads, BeforeValidator(_by_lead)]
"""One phasor for a balanced set, or one for each lead that is not dead."""


class Step(Model):
    """One state of the test set. What it does not name stays as it was."""

    duration_s: float = Field(gt=0, le=3600)
    """How long it is held, or how long the ramp takes."""
    ramp: bool = False
    """Move to it in a straight line, and not in one step."""
    until: str | None = None
    """Go on to the next step once this signal has turned on."""
    currents_a: dict[Name, Phases] = {}
    """By CT set."""
    voltages_v: Phases | None = None
    """Phase to earth."""
    auxiliary: dict[Name, Phasor] = {}
    """By auxiliary input, in its own unit."""
    inputs: dict[str, bool] = {}
    """Binary inputs, and signals of other bays."""
    frequency_hz: float | None = Field(None, ge=5, le=150)
    """Of all the phasors."""
    harmonics_pct: dict[Annotated[int, Field(ge=2, le=25)], Size] = {}
    """By order, added to the currents that this step names."""

    def state(self, circuit: Circuit) -> State:
        turns = dict(zip(circuit.bay.rotation.upper(), sequences(1), strict=True))

        def waves(leads: Leads) -> dict[tuple[str, int], complex]:
            found: dict[tuple[str, int], complex] = {}
            for lead, (size, angle_deg) in sorted(leads.items(), key=lambda e: e[0] != "ABC"):
                if lead == "ABC":
                    found |= {(n, 1): polar(size, angle_deg or 0) * t for n, t in turns.items()}
                else:
                    usual = size * turns.get(lead, 1)
                    found[lead, 1] = usual if angle_deg is None else polar(size, angle_deg)
            return found

        state = State({("current", name): waves(each) for name, each in self.currents_a.items()})
        for order, share_pct in self.harmonics_pct.items():
            state = state.with_harmonic(order, share_pct / 100)
        if self.voltages_v is not None:
            state |= State({VOLTAGES: waves(self.voltages_v)})
        for name, (size, angle_deg) in self.auxiliary.items():
            state |= auxiliary(name, polar(size, angle_deg or 0))
        return state | State({}, self.inputs, self.frequency_hz)

    def problems(self, bay: BaySettings) -> Iterator[SettingError]:
        for key, what, known in (
            ("currents_a", "CT set", bay.currents),
            ("auxiliary", "auxiliary input", bay.auxiliary),
            ("inputs", "input", [*bay.inputs, *foreign_signals(bay)]),
        ):
            for name in getattr(self, key):
                if name not in known:
                    yield SettingError(unknown(what, name, known), key, name)
        if self.voltages_v is not None and bay.voltages is None:
            yield SettingError("the bay has no voltages", "voltages_v")
        if self.harmonics_pct and not self.currents_a:
            yield SettingError("has no effect: name the currents in this step too", "harmonics_pct")
        if self.until:
            yield from signal_problems(self.until, bay, "until")


def foreign_signals(bay: BaySettings) -> list[str]:
    return re.findall(r"[\w-]+/[\w.-]+", bay.model_dump_json(exclude={"inputs"}))


def signal_problems(signal: str, bay: BaySettings, key: str) -> Iterator[SettingError]:
    """An expectation that a signal never comes would always be met by one that cannot be heard."""
    silent = ("breaker.live", "bay.manual_open", "bay.manual_close")
    heard = [n for n in bay.signals() if n not in silent and not n.endswith((".blocked", ".lost"))]
    if signal in bay.signals() and signal not in heard:
        yield SettingError(f"{signal} gives no event, so the bench cannot hear it", key)
    elif signal not in heard:
        yield SettingError(unknown("signal", signal, heard), key)


def play(circuit: Circuit, steps: Sequence[Step]) -> tuple[Run, list[State]]:
    """Also gives the state before each step, and after the last."""
    relay, states = circuit.relay, [circuit.rest]
    for name in (name for step in steps for name in step.inputs if not relay.can_drive(name)):
        raise UntestableError(f"{name} does not come in the test frames")
    highest = max((order for step in steps for order in step.harmonics_pct), default=0)
    if 2 * highest * circuit.nominal_hz >= circuit.source.rate_hz:
        raise UntestableError(f"the bay's stream is too slow to carry harmonic {highest}")
    relay.begin(circuit.group)
    run = Run(relay, circuit.rest)
    try:
        for step in steps:
            states.append(states[-1] | step.state(circuit))
            (run.ramp if step.ramp else run.hold)(states[-1], step.duration_s, step.until)
    finally:
        run.finish()
    return run, states
