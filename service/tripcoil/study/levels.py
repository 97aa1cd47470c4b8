"""Fault levels at each bus, and the current that each relay and fuse carries for them."""

import math
from dataclasses import dataclass, field

import numpy as np

from tripcoil.model import unknown
from tripcoil.study.circuits import Circuits, Infeed
from tripcoil.study.description import NORMAL, Study
from tripcoil.study.network import DOUBLE_EARTH, KINDS, TO_PHASES, Fault, Network
from tripcoil.study.sensing import Sensors
from tripcoil_protocols.errors import InputError


@dataclass(frozen=True)
class DeviceCurrent:
    fault: str
    device: str
    phase_a: float
    """In the largest phase, at the device's own voltage."""
    residual_a: float
    direction: str
    """Forward is from its bus into its branch."""


@dataclass(frozen=True)
class FaultLevel:
    """Of bolted faults at one bus. All are zero at a bus that is dead."""

    kv: float
    three_phase_mva: float = 0
    three_phase_a: float = 0
    phase_phase_a: float = 0
    phase_earth_a: float = 0
    double_earth_a: float = 0
    """In the larger of the two phases."""
    double_earth_residual_a: float = 0
    x_over_r: float = 0
    currents: list[DeviceCurrent] = field(default_factory=list)


def fault_levels(
    study: Study, *, state: str = NORMAL, infeed: Infeed = "max"
) -> dict[str, FaultLevel]:
    """By bus, in one switching state, at maximum or minimum infeed."""
    check_state(study, state)
    circuits = Circuits(study)
    if infeed not in circuits.volts:
        raise InputError(unknown("infeed", infeed, circuits.volts))
    network, sensors = Network.in_state(circuits, state), Sensors(circuits)
    levels = {}
    for (name, bus), location in zip(study.buses.items(), circuits.bus_locations(), strict=True):
        fault = network.fault(location, infeed)
        levels[name] = _level(fault, bus.kv, sensors) if fault else FaultLevel(bus.kv)
    return levels


def check_state(study: Study, state: str) -> None:
    if state not in study.switching:
        raise InputError(unknown("state", state, study.switching))


def _level(fault: Fault, kv: float, sensors: Sensors) -> FaultLevel:
    base_a = 1000 / math.sqrt(3) / kv
    three, between, to_earth, double = np.round(base_a * fault.largest_phase, 1).tolist()
    sequences, flows = sensors.currents(fault), sensors.flows(fault)[:, sensors.end_numbers]
    phase_a = np.round(np.abs(sequences @ TO_PHASES).max(axis=2), 1)
    residual_a = np.round(3 * np.abs(sequences[..., 0]), 1)
    return FaultLevel(
        kv=kv,
        three_phase_mva=round(fault.largest_phase.item(0), 2),
        three_phase_a=three,
        phase_phase_a=between,
        phase_earth_a=to_earth,
        double_earth_a=double,
        double_earth_residual_a=round(3 * base_a * abs(fault.currents.item(DOUBLE_EARTH, 0)), 1),
        x_over_r=round(fault.x_over_r, 2),
        currents=[
            DeviceCurrent(
                KINDS[kind],
                sensors.names[n],
                phase_a.item(kind, n),
                residual_a.item(kind, n),
                "forward" if flows[kind, n] > 0 else "reverse",
            )
            for kind, n in np.argwhere(phase_a).tolist()
        ],
    )
