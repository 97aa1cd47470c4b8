"""What a run leaves: its waveforms, its events and its verdict."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tripcoil.bench.simulator.simulation import Simulation
from tripcoil.bench.simulator.waves import Floats
from tripcoil.model import SettingError
from tripcoil.settings.document import SettingsError
from tripcoil_protocols.errors import InputError
from tripcoil_protocols.recordings import Channel, Recording, write_comtrade
from tripcoil_protocols.recordings.limits import most_samples


@dataclass(frozen=True)
class Outcome:
    case: str
    recording: Recording
    events: list[dict[str, Any]]
    """The relay's, and the plant's with the kind "plant", each with `t` in seconds."""
    trips: list[str]
    """The elements that tripped, as `bay/element`, in order and each once."""
    failures: list[str]
    """How the trips differ from those that the case expects."""

    def channel(self, name: str) -> Floats:
        """A channel's samples: primary amperes or volts, or 0 and 1."""
        recording = self.recording
        names = [*(each.name for each in recording.channels), *recording.digital_names]
        return np.hstack([recording.analog, recording.digital])[:, names.index(name)]

    def save(self, path: Path | str) -> None:
        """Write a COMTRADE .cfg file, and the .dat file beside it."""
        path = Path(path)
        files = path, path.with_suffix(".DAT" if path.suffix.isupper() else ".dat")
        try:
            for file, content in zip(files, write_comtrade(self.recording), strict=True):
                file.write_bytes(content)
        except OSError as error:
            raise InputError(f"{error.filename}: {error.strerror}") from None


class Tape:
    """Starts a case after a lead of steady state, and collects all that follows the lead."""

    def __init__(self, simulation: Simulation, case: str, lead_s: float) -> None:
        self._simulation, self._name = simulation, case
        self._case = simulation.scenario.cases[case]
        self._lead = round(lead_s * simulation.rate_hz)
        self.lead_s = self._lead / simulation.rate_hz
        self.length = self._lead + round(self._case.duration_s * simulation.rate_hz)
        self._blocks: list[Floats] = []
        self._events: list[dict[str, Any]] = []
        simulation.begin(case, self.lead_s)
        if self.length > (most := most_samples(len(simulation.units), 0)):
            message = f"at most {most / simulation.rate_hz:.0f} s of these channels can be recorded"
            problem = SettingError(message, "cases", case, "duration_s")
            raise SettingsError(simulation.scenario.document, [problem])

    def keep(self, samples: Floats, index: int) -> None:
        self._blocks.append(samples[max(0, self._lead - index) :])

    def note(self, events: list[dict[str, Any]]) -> list[dict[str, Any]]:
        """Takes times from the first sample, and returns what it kept, timed from the case."""
        timed = (each | {"t": round(each["t"] - self.lead_s, 6)} for each in events)
        # A trip on healthy plant counts, however early.
        kept = [each for each in timed if each["t"] >= 0 or each["kind"] == "trip"]
        self._events += kept
        return kept

    def outcome(self, *, judged: bool, start_ns: int | None = None) -> Outcome:
        simulation, case, samples = self._simulation, self._case, np.vstack(self._blocks)
        units = simulation.units
        analog = np.array([bool(unit) for unit in units.values()])
        events = sorted(self._events, key=lambda event: event["t"])
        recording = Recording(
            channels=tuple(Channel(name, unit) for name, unit in units.items() if unit),
            analog=samples[:, analog],
            digital_names=tuple(name for name, unit in units.items() if not unit),
            digital=samples[:, ~analog] > 0.5,
            time_s=np.arange(len(samples)) / simulation.rate_hz,
            rate_hz=simulation.rate_hz,
            frequency_hz=simulation.scenario.settings.frequency_hz,
            start_ns=start_ns,
            trigger_s=next((each["t"] for each in events if each["kind"] == "plant"), 0.0),
            station=Path(simulation.scenario.document.name).stem,
            device=self._name,
        )
        tripped = (f"{each['bay']}/{each['element']}" for each in events if each["kind"] == "trip")
        trips, failures = list(dict.fromkeys(tripped)), []
        if judged and case.trips is not None:
            allowed = case.trips + case.may_trip
            failures += [f"{each} did not trip" for each in case.trips if each not in trips]
            failures += [f"{each} should not have tripped" for each in trips if each not in allowed]
        return Outcome(self._name, recording, events, trips, failures)
