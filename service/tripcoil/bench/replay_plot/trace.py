"""What a bay measured and decided, pass by pass."""

import math
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from tripcoil.elements.base import Characteristic, Point
from tripcoil.measurement.window import Samples
from tripcoil.relay.bay import Bay
from tripcoil.relay.scheme import Slot

Span = tuple[float, float]


@dataclass
class ElementTrace:
    kind: str
    characteristic: Characteristic | None = None
    points: dict[str, dict[int, Point]] = field(default_factory=lambda: defaultdict(dict))
    """By phase or loop, then by the number of the pass."""
    operated_pass: int | None = None
    operated_phases: str = ""


@dataclass
class WaveGroup:
    name: str
    unit: str
    waves: dict[str, NDArray[np.float64]]
    least: float = 1.0
    """The smallest scale, so that noise on an idle channel is not blown up."""


class BayTrace:
    def __init__(self, bay: Bay, samples: Samples) -> None:
        self._bay = bay
        self.cycle_s = 1 / bay.now.nominal_hz
        self.sample_times = np.arange(len(samples)) / bay.now.source.rate_hz
        self.groups = _wave_groups(bay, samples)
        self.times: list[float] = []
        self.elements: dict[str, ElementTrace] = {}
        self._changes: dict[str, list[float]] = defaultdict(list)

    def note_pass(self) -> None:
        board = self._bay.board
        self.times.append(time := board.index / self._bay.now.source.rate_hz)
        for name, active in board.signals.items():
            if active != len(self._changes[name]) % 2:
                self._changes[name].append(time)
        for slot in self._bay.scheme.slots:
            self._note_element(slot)

    @property
    def signals(self) -> list[str]:
        return list(self._changes)

    def spans(self, signal: str) -> list[Span]:
        """When a signal was on."""
        edges = [*self._changes.get(signal, []), float(self.sample_times[-1])]
        return list(zip(edges[::2], edges[1::2], strict=False))

    def _note_element(self, slot: Slot) -> None:
        trace = self.elements.setdefault(slot.name, ElementTrace(slot.settings.type))
        number, element, names = len(self.times) - 1, slot.element, self._bay.board.plant_phases
        operates = slot.stage.operate and trace.operated_pass is None
        if operates:
            trace.operated_pass, trace.operated_phases = number, names(slot.stage.phases)
        if operates or number == 0:
            trace.characteristic = element.characteristic()
        if trace.characteristic and slot.needs.isdisjoint(self._bay.now.missing):
            for name, point in element.operating_points().items():
                if math.isfinite(sum(point)):
                    lettered = set(name) <= set("ABCG")
                    trace.points[names(name) if lettered else name][number] = point


def _wave_groups(bay: Bay, samples: Samples) -> list[WaveGroup]:
    """Primary values, as the elements saw them, under the plant's own names for the phases."""
    settings, now = bay.settings, bay.now
    columns = now.mixer.mix(samples).T
    columns = np.abs(columns) if now.source.meter else columns.astype(np.float64)
    sets = [(name, "A", each, now.currents[name]) for name, each in settings.currents.items()]
    voltages = [("voltages", "V", settings.voltages, now.voltages)]
    groups = []
    for name, unit, wiring, measured in [*sets, *voltages]:
        if wiring and measured:
            letters = "ABCN" if wiring.residual is not None else "ABC"
            waves = {
                bay.board.plant_phases(letter): columns[column]
                for column, letter in enumerate(letters, measured.column)
                if now.columns[column]
            }
            groups.append(WaveGroup(name, unit, dict(sorted(waves.items())), measured.rated / 20))
    first = len(columns) - len(settings.auxiliary)
    for unit in "AV":
        inputs = enumerate(settings.auxiliary.items(), first)
        if waves := {name: columns[n] for n, (name, each) in inputs if each.unit == unit}:
            groups.append(WaveGroup("auxiliary", unit, waves))
    return groups
