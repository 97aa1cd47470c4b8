import json

import numpy as np
import pytest

from tripcoil.bench.simulator import simulate


class Run:
    """An open-loop outcome, read by a plain DFT."""

    def __init__(self, outcome, hertz):
        self.outcome, self.hertz = outcome, hertz
        self.t, self.rate_hz = outcome.recording.time_s, outcome.recording.rate_hz

    def __getitem__(self, name):
        return self.outcome.channel(name)

    def phasor(self, name, at_s=None, order=1):
        """RMS, over the cycle that ends at that time or else with the run."""
        end = len(self.t) if at_s is None else round(at_s * self.rate_hz)
        cycle = slice(end - round(self.rate_hz / self.hertz), end)
        turn = np.exp(-2j * np.pi * order * self.hertz * self.t[cycle])
        return np.sqrt(2) * np.mean(self[name][cycle] * turn)

    def phasors(self, prefix, at_s=None):
        return np.array([self.phasor(prefix + phase, at_s) for phase in "ABC"])


@pytest.fixture
def write_scenario(tmp_path):
    def write(plant, measure, *events, case=None, **more):
        only = {"duration_s": 0.4, "events": events} | (case or {})
        scenario = {"version": 1, "frequency_hz": 50, "plant": plant, "measure": measure}
        path = tmp_path / "scenario.yaml"
        path.write_text(json.dumps(scenario | {"cases": {"only": only}} | more, indent=1))
        return path

    return write


@pytest.fixture
def run(write_scenario):
    def open_loop(*given, **more):
        return Run(simulate(write_scenario(*given, **more)), more.get("frequency_hz", 50))

    return open_loop
