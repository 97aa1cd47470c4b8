"""What each relay and fuse sees of a fault, and which of them stand between it and its sources."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tripcoil.elements.current.direction import MINOR_SHARE, QUADRATURE_LEAST, RCA_DEG
from tripcoil.study.circuits import Circuits, Complexes, Floats
from tripcoil.study.devices import Quantity, Relay
from tripcoil.study.network import TO_PHASES, Fault

LEAST_SHARE = 1e-3
"""A circuit that carries less of the fault current than this does not feed the fault."""
LEAST_EARTH_FAULT = 1e-3
"""Per unit. Less than this is the leak of an isolated system."""


@dataclass(frozen=True)
class Readings:
    """By kind of fault and device. A directional stage reads nothing of a current behind it."""

    phase_a: Floats
    """In the largest phase."""
    earth_a: Floats
    """3I0, where there is an earth stage."""


class Sensors:
    """The devices of a study, numbered in its order."""

    def __init__(self, circuits: Circuits) -> None:
        self._circuits = circuits
        self.names = list(circuits.end_of)
        self.numbers = {name: n for n, name in enumerate(self.names)}
        self._ends = list(circuits.end_of.values())
        self._device_at = {end: n for n, end in enumerate(self._ends)}
        self.end_numbers = np.array(self._ends, int)
        self._buses = np.array(circuits.bus_of)[self.end_numbers]
        self._base_a = circuits.base_a[self._buses]
        devices = circuits.study.devices.values()
        self.has_earth = np.array([bool(getattr(each, "earth", None)) for each in devices], bool)
        self._alongside: dict[int, set[int]] = {}
        for n, each in enumerate(devices):
            for name in each.not_graded_with:
                self._alongside.setdefault(self.numbers[name], set()).add(n)
        self._phase_axes, self._earth_axes = (
            np.array([_axis(each, quantity) for each in devices], complex)
            for quantity in ("phase", "earth")
        )

    def currents(self, fault: Fault) -> Complexes:
        """Amperes from the bus into the circuit, by kind, device and sequence."""
        shares = fault.shares[:, self.end_numbers] * fault.turns[:, self._buses] * self._base_a
        return np.asarray(fault.currents[:, None] * shares.T)

    def voltages(self, fault: Fault) -> Complexes:
        """Per unit at each device's bus, by kind, device and sequence."""
        falls = fault.currents[:, None] * fault.transfers[:, self._buses].T
        return np.asarray(((0, fault.volts, 0) - falls) * fault.turns[:, self._buses].T)

    def healthy(self, fault: Fault) -> Complexes:
        """Per unit at each device's bus before the fault, by device and phase."""
        return np.outer(fault.volts * fault.turns[1, self._buses], TO_PHASES[1])

    def read(self, fault: Fault) -> Readings:
        """Direction is judged as the relay's own elements judge it."""
        sequences = self.currents(fault)
        phases = _to_phases(sequences)
        sizes = np.abs(phases)
        earth_a = 3 * np.abs(sequences[..., 0]) * self.has_earth
        if self._phase_axes.any() or self._earth_axes.any():
            voltages = self.voltages(fault)
            across = _to_phases(voltages * (0, -1j, 1j))
            collapsed = np.abs(across) < QUADRATURE_LEAST
            polarising = np.where(collapsed, -1j * self.healthy(fault), across)
            ahead = (phases * (polarising * self._phase_axes[:, None]).conj()).real >= 0
            largest = _largest(sizes)
            led = _largest(sizes * ahead) == largest
            sizes *= ahead & (led[..., None] | (sizes >= MINOR_SHARE * largest[..., None]))
            earth_a *= (sequences[..., 0] * (-voltages[..., 0] * self._earth_axes).conj()).real >= 0
        return Readings(_largest(sizes), earth_a)

    def flows(self, fault: Fault) -> Floats:
        """The signed share of the fault current at each end, by kind and end."""
        weights = np.abs(fault.currents) ** 2
        return np.asarray(weights / weights.sum(axis=1, keepdims=True) @ fault.shares.real)

    def guards(self, fault: Fault, flows: Floats, amperes: Floats) -> dict[int, list[int]]:
        """The first devices on the way from a fault to its sources, each with the next ones.

        A device that reads nothing is passed over: it looks the other way, or lacks the stage.
        """
        location = fault.location
        start = ~location.circuit if location.bus is None else location.bus
        flow, seen = flows.item, amperes.item

        def beyond(device: int) -> list[int]:
            return self._walk(self._behind(self._ends[device], flow), flow, seen)

        guards = {first: beyond(first) for first in self._walk(start, flow, seen)}
        for backups in guards.values():
            # A device that is not graded with a back-up must itself wait for the first.
            for backup in backups:
                if others := self._alongside.get(backup):
                    backups += [n for n in beyond(backup) if n in others and n not in backups]
        return guards

    def _behind(self, end: int, flow: Callable[[int], float]) -> int:
        """Where the current at an end comes from: a bus, or a circuit c, which is written ~c."""
        return self._circuits.bus_of[end] if flow(end) > 0 else ~(end // 2)

    def _walk(
        self, start: int, flow: Callable[[int], float], seen: Callable[[int], float]
    ) -> list[int]:
        found, places = [], [start]
        for place in places:
            on_bus = place >= 0
            for end in self._circuits.ends_at[place] if on_bus else (2 * ~place, 2 * ~place + 1):
                if (-flow(end) if on_bus else flow(end)) < LEAST_SHARE:
                    continue
                device = self._device_at.get(end)
                if device is not None and seen(device):
                    found.append(device)
                elif (behind := self._behind(end, flow)) not in places:
                    places.append(behind)
        return found


def _to_phases(sequences: Complexes) -> Complexes:
    return (sequences.reshape(-1, 3) @ TO_PHASES).reshape(sequences.shape)


def _largest(phases: Floats) -> Floats:
    return np.asarray(np.maximum(np.maximum(phases[..., 0], phases[..., 1]), phases[..., 2]))


def _axis(device: object, quantity: Quantity) -> complex:
    """The middle of a stage's operating half-plane, or zero if it has no direction."""
    keys = device.stages().get(quantity) if isinstance(device, Relay) else None
    if keys is None or keys.direction == "none":
        return 0
    usual_deg = RCA_DEG["phase" if quantity == "phase" else "residual"]
    turn = np.exp(1j * np.radians(usual_deg if keys.rca_deg is None else keys.rca_deg))
    return complex(turn if keys.direction == "forward" else -turn)
