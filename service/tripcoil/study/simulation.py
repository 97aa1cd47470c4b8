"""One fault, put as waveforms through real bays, whose trips open the network's breakers."""

import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tripcoil.measurement.source import Source, SourceChannel
from tripcoil.measurement.window import Samples
from tripcoil.relay.bay import Bay
from tripcoil.relay.board import Event
from tripcoil.settings.station import Settings
from tripcoil.study.circuits import Complexes, Floats, Location
from tripcoil.study.export import CHANNELS
from tripcoil.study.grading import Graded
from tripcoil.study.network import TO_PHASES, Fault, Network
from tripcoil.study.sensing import Sensors
from tripcoil.study.stages import device_times_s

SAMPLES_A_CYCLE = 24
LOAD_CYCLES = 12
"""Before the fault: enough for the filters and the memory voltage to settle."""
LOAD_ANGLE = -math.acos(0.9)
AFTER_CYCLES = 3
"""Once nothing carries enough to operate, this long is left for a late trip."""
LONGEST_S = 60


@dataclass(frozen=True)
class Trip:
    device: str
    element: str
    time_s: float
    """From the fault's inception to the trip, or to a fuse's melting."""


@dataclass(frozen=True)
class _Span:
    """From one switching to the next: RMS phasors and DC offsets, by device and channel."""

    first: int
    phasors: Complexes
    offsets: Floats
    decay_samples: float


class Simulation:
    """The breaker of `stuck` does not open, which lets its back-up be timed."""

    def __init__(
        self,
        graded: Graded,
        station: Settings,
        sensors: Sensors,
        after: Callable[[frozenset[str]], Network],
        shot: tuple[Location, int],
        stuck: str | None = None,
    ) -> None:
        self._graded, self._station, self._sensors, self._after = graded, station, sensors, after
        (self._location, self._kind), self._stuck = shot, stuck
        self._rate_hz = SAMPLES_A_CYCLE * station.frequency_hz
        self._index = self._inception = LOAD_CYCLES * SAMPLES_A_CYCLE
        self._spans: list[_Span] = []
        self._bays: dict[str, tuple[Bay, int]] = {}
        self._melted = dict.fromkeys(graded.study.fuses, 0.0)
        self._opening: dict[str, int] = {}
        self._opened: frozenset[str] = frozenset()
        self.trips: list[Trip] = []
        self.expected: list[str] = []
        """The devices that bound the fault's zone, with those found as it is cleared."""
        self.feeding: list[str] = []
        """Those of them that still carry the fault."""
        self.times_s: dict[str, float] = {}
        """What the study gives for the devices that now carry enough to operate."""
        self._solve()

    @property
    def strays(self) -> list[Trip]:
        """The trips that take more out of service than the fault's own zone."""
        devices, expected = self._graded.study.devices, set(self.expected)
        return [
            trip
            for trip in self.trips
            if expected.isdisjoint([trip.device, *devices[trip.device].not_graded_with])
        ]

    def run(self) -> None:
        """Until nothing more can trip; or, behind a stuck breaker, until a back-up has."""
        relays = self._graded.study.relays.values()
        block = math.floor(min(each.breaker_s for each in relays) * self._rate_hz)
        while self._index < LONGEST_S * self._rate_hz:
            tripped = {trip.device for trip in self.trips}
            if self._stuck in tripped and self.strays:
                return
            waiting = self.times_s.keys() - tripped
            quiet = self._index - self._spans[-1].first >= AFTER_CYCLES * SAMPLES_A_CYCLE
            if quiet and not waiting and not self._opening:
                return
            fuses = {name: self.times_s[name] * self._rate_hz for name in waiting & {*self._melted}}
            melting = [math.ceil((1 - self._melted[name]) * fuses[name]) for name in fuses]
            stop = min([self._index + min([block, *melting]), *self._opening.values()])
            self._feed(stop)
            for name, samples in sorted(fuses.items()):
                self._melted[name] += (stop - self._index) / samples
                if self._melted[name] >= 1 - 1e-9:
                    self._trip(name, "fuse", stop)
            self._index = stop
            if due := [name for name, index in self._opening.items() if index <= stop]:
                self._opening = {n: index for n, index in self._opening.items() if n not in due}
                self._opened |= frozenset(due)
                self._solve()

    def _solve(self) -> None:
        sensors, kind = self._sensors, self._kind
        fault = self._after(self._opened).fault(self._location, "max")
        if fault is None:
            if self._spans:
                self._add_span(self._spans[0].phasors * (0, 0, 0, 1, 1, 1))
            self.feeding, self.times_s = [], {}
            return
        readings = sensors.read(fault)
        phase_a, earth_a = readings.phase_a[kind], readings.earth_a[kind]
        guards = sensors.guards(fault, sensors.flows(fault)[kind], phase_a + earth_a)
        self.feeding = [sensors.names[n] for n in guards]
        self.expected += [name for name in self.feeding if name not in self.expected]
        self.times_s = {}
        for n in np.flatnonzero(phase_a + earth_a > 0.1):
            name = sensors.names[n]
            time_s = float(device_times_s(self._graded.settings[name], phase_a[n], earth_a[n]))
            if time_s < math.inf:
                self.times_s[name] = time_s
        self._apply(fault)

    def _apply(self, fault: Fault) -> None:
        sensors, study = self._sensors, self._graded.study
        phase_v = np.array([[1000 * study.kv_of(name) / math.sqrt(3)] for name in sensors.names])
        sequences = sensors.currents(fault)[self._kind]
        currents = sequences @ TO_PHASES
        phasors = np.hstack([currents, phase_v * sensors.voltages(fault)[self._kind] @ TO_PHASES])
        if self._spans:
            # A breaker interrupts at a current zero, which leaves no offset.
            self._add_span(phasors)
        else:
            healthy = sensors.healthy(fault)
            loads = [[getattr(each, "load_a", None) or 0] for each in study.devices.values()]
            load = healthy / fault.volts * cmath.rect(1, LOAD_ANGLE) * np.array(loads)
            self._add_span(np.hstack([load, phase_v * healthy]), first=0)
            # The fault strikes at a zero of phase A's voltage, which offsets its current most.
            offsets = math.sqrt(2) * (self._spans[0].phasors - phasors).imag * (1, 1, 1, 0, 0, 0)
            decay = max(fault.x_over_r, 1e-3) * SAMPLES_A_CYCLE / (2 * math.pi)
            self._spans.append(_Span(self._index, phasors, offsets, decay))
        # Whichever way it looks, a relay takes part once it carries nearly enough to pick up.
        for name in study.relays.keys() - self._bays.keys():
            n, settings = sensors.numbers[name], self._graded.settings[name]
            carried_a = np.abs(currents[n]).max(), 3 * abs(sequences[n, 0])
            if device_times_s(settings, 2 * carried_a[0], 2 * carried_a[1]) < math.inf:
                source = Source(self._rate_hz, tuple(SourceChannel(each) for each in CHANNELS))
                self._bays[name] = Bay(self._station.bays[name], study.frequency_hz, source), 0

    def _add_span(self, phasors: Complexes, first: int | None = None) -> None:
        first = self._index if first is None else first
        self._spans.append(_Span(first, phasors, np.zeros(phasors.shape), 1))

    def _feed(self, stop: int) -> None:
        """A bay that has just joined is first brought up to date."""
        for name, (bay, start) in sorted(self._bays.items()):
            if any(trip.device == name for trip in self.trips):
                continue
            samples = self._samples(self._sensors.numbers[name], start, stop)
            outputs = bay.feed(samples, start, round(1e9 * start / self._rate_hz))
            self._bays[name] = bay, stop
            trips = (each for each in outputs if isinstance(each, Event) and each.kind == "trip")
            if trip := next(trips, None):
                self._trip(name, trip.details["element"], trip.index)

    def _samples(self, device: int, start: int, stop: int) -> Samples:
        samples = np.zeros((stop - start, len(CHANNELS)), np.float32)
        for span, following in zip(self._spans, [*self._spans[1:], None], strict=True):
            end = min(stop, following.first if following else stop)
            indices = np.arange(max(start, span.first), end)
            spin = math.sqrt(2) * np.exp(2j * np.pi * indices / SAMPLES_A_CYCLE)
            decay = np.exp((span.first - indices) / span.decay_samples)
            samples[indices - start] = np.outer(spin, span.phasors[device]).imag + np.outer(
                decay, span.offsets[device]
            )
        return samples

    def _trip(self, device: str, element: str, index: int) -> None:
        self.trips.append(
            Trip(device, element, round((index - self._inception) / self._rate_hz, 4))
        )
        self.trips.sort(key=lambda trip: trip.time_s)
        if device != self._stuck:
            opening_s = self._graded.study.devices[device].opening_s
            self._opening[device] = max(index + math.ceil(opening_s * self._rate_hz), self._index)
