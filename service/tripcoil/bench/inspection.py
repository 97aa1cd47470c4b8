"""What is in a recording: its channels, and their phasors at one time."""

import cmath
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tripcoil.measurement.filters import highest_harmonic
from tripcoil.relay.board import rounded
from tripcoil_protocols.errors import InputError
from tripcoil_protocols.recordings import Recording
from tripcoil_protocols.timestamps import iso


def inspect_recording(
    recording: Recording, name: str, at_s: float | None, frequency_hz: float | None
) -> dict[str, Any]:
    """Angles are those of a cosine at `at_s`. A value that cannot be measured there is None."""
    frequency_hz = frequency_hz or recording.frequency_hz or _likelier_frequency(recording)
    cycle_s = 1 / frequency_hz
    if at_s is None:
        at_s = min(2 * cycle_s, recording.duration_s)
    if not 0 <= at_s <= recording.duration_s + cycle_s / 8:
        raise InputError(f"{name}: --at {at_s:g} is outside 0 to {recording.duration_s:g} s")
    ages_s = at_s - recording.time_s
    rows = (ages_s > -1e-9) & (ages_s < cycle_s - 1e-9)
    phasors = _fit(recording.analog[rows], -math.tau * frequency_hz * ages_s[rows])
    edges = recording.digital[1:] != recording.digital[:-1]
    return {
        "station": recording.station,
        "device": recording.device,
        "start": None if recording.start_ns is None else iso(recording.start_ns),
        "samples": len(recording.time_s),
        "duration_s": round(recording.duration_s, 9),
        "sample_rate_hz": recording.rate_hz,
        "frequency_hz": frequency_hz,
        "at_s": at_s,
        "analog": [
            {"number": number, "name": channel.name, "unit": channel.unit}
            | rounded({"rms": abs(phasor), "angle_deg": math.degrees(cmath.phase(phasor))})
            for number, (channel, phasor) in enumerate(
                zip(recording.channels, phasors, strict=True), 1
            )
        ],
        "digital": [
            {"name": each, "changes_s": recording.time_s[1:][edges[:, n]][:100].round(6).tolist()}
            for n, each in enumerate(recording.digital_names)
        ],
        "warnings": list(recording.warnings),
    }


def _fit(samples: NDArray[np.float64], angles: NDArray[np.float64]) -> list[complex]:
    """Least squares with DC and harmonics, which suits uneven and fractional cycles alike."""
    if len(angles) < 4 or np.ptp(angles) < math.pi:
        return [complex(math.nan, math.nan)] * samples.shape[1]
    whole_cycle = np.ptp(angles) + np.diff(angles).max() > 0.97 * math.tau
    top = highest_harmonic(len(angles)) if whole_cycle else 1
    basis = np.exp(1j * np.outer(angles, np.arange(-top, top + 1)))
    phasors: list[complex] = (math.sqrt(2) * np.linalg.pinv(basis)[top + 1] @ samples).tolist()
    return phasors


def _likelier_frequency(recording: Recording) -> float:
    """50 or 60 Hz, for a file that does not say."""
    rows = recording.time_s < 0.2
    values = np.nan_to_num(recording.analog[rows])
    values = (values - values.mean(axis=0)) / (values.std(axis=0) + 1e-30)

    def strength(frequency_hz: float) -> float:
        return float(
            np.abs(np.exp(1j * math.tau * frequency_hz * recording.time_s[rows]) @ values).sum()
        )

    return max((50.0, 60.0), key=strength)
