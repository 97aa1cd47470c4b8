"""A single-cage induction motor that drives a pump.

The rotor is seen from the stator, as three shorted windings with a speed voltage:

    0 = Rr·ir + dλr/dt − ωr·J·λr        torque = −ω·ir·J·λr        2H·d(speed)/dt = torque − load

J turns a three-phase set by 90°. So the motor starts, feeds a fault and runs down by itself.
"""

import math
from typing import Literal

import numpy as np
from pydantic import Field

from tripcoil.bench.simulator.circuit import EARTH
from tripcoil.bench.simulator.network import Device, Kv, Network, Part
from tripcoil.bench.simulator.waves import Floats
from tripcoil.model import Name

QUARTER_TURN = np.array([[0, -1, 1], [1, 0, -1], [-1, 1, 0]]) / math.sqrt(3)
MAGNETISING_PU = 3.5
STATOR_PU = 0.01
RATED_TORQUE_PU = 0.88
"""Power factor times efficiency, on the base of the rated volt-amperes."""
BREAKAWAY = 0.1
"""The share of the load's torque that does not go with the square of the speed."""
SLIP_TOLERANCE = 0.01
"""The circuit is given a new speed when the slip has changed by this share."""


class MotorPart(Part):
    """It runs at the start of a case if it has a supply, and otherwise stands."""

    type: Literal["motor"]
    bus: Name
    """Where its terminals are."""
    kv: Kv
    """Rated."""
    rated_a: float = Field(ge=1, le=1e4)
    """At full load."""
    start_pu: float = Field(6, ge=2, le=10)
    """The locked-rotor current over the rated current."""
    slip_pct: float = Field(1.5, ge=0.3, le=10)
    """At full load. It sets the rotor's resistance, and so the starting torque."""
    inertia_s: float = Field(1, ge=0.1, le=100)
    """H of the motor and its load, on the rated volt-amperes."""
    load_pct: float = Field(90, ge=0, le=200)
    """The load's torque at full speed."""

    def build(self, name: str, network: Network) -> None:
        network.devices[name] = Motor(name, self, network)


class Motor(Device):
    def __init__(self, name: str, settings: MotorPart, network: Network) -> None:
        self._settings, self._omega = settings, network.omega
        self.speed = self._modelled = 1.0
        """Of the synchronous speed at the scenario's frequency."""
        self._circuit = circuit = network.circuit
        star = circuit.node()
        network.currents[name] = [circuit.branch(node, star) for node in network.bus(settings.bus)]
        self._windings = network.currents[name] + [circuit.branch(EARTH, EARTH) for _ in range(3)]
        volts = 1000 * settings.kv / math.sqrt(3)
        base_ohm, self._rated_va = volts / settings.rated_a, 3 * volts * settings.rated_a
        rotor = settings.slip_pct / 100
        locked = math.sqrt(settings.start_pu**-2 - min(STATOR_PU + rotor, 0.09) ** 2)
        # The leakage x of each side, from locked = x + x·Xm / (x + Xm).
        leakage = locked / 2 - MAGNETISING_PU + math.hypot(locked / 2, MAGNETISING_PU)
        reactances = MAGNETISING_PU + leakage * np.eye(2)
        self._henry = base_ohm / self._omega * np.kron(reactances, np.eye(3))
        self._ohm = base_ohm * np.kron(np.diag([STATOR_PU, rotor]), np.eye(3))
        self._speed_ohm = np.zeros((6, 6))
        self._speed_ohm[3:] = -self._omega * QUARTER_TURN @ self._henry[3:]
        self.reset()

    def reset(self) -> None:
        self.jammed = False
        self._turn_at(1)

    def settle(self) -> None:
        """Bisects for the speed at which the torques balance, above that of the greatest torque."""
        slow, fast = 1 - self._settings.slip_pct / 100 * self._settings.start_pu, 1.0
        for _ in range(20):
            self._turn_at((slow + fast) / 2)
            amperes = self._circuit.phasors()[self._windings]
            torque = self._torque(np.array([amperes.real, amperes.imag]))
            slow, fast = (self.speed, fast) if torque > self._load() else (slow, self.speed)
        if torque < max(0.9 * self._load(), 1e-9):
            self._turn_at(0)

    def follow(self, rows: Floats) -> None:
        spare = self._torque(rows[:, self._windings]) - self._load()
        gain = spare * len(rows) * self._circuit.step_s / (2 * self._settings.inertia_s)
        self.speed = 0.0 if self.jammed else max(0.0, self.speed + gain)
        if abs(self.speed - self._modelled) > SLIP_TOLERANCE * max(abs(1 - self.speed), 0.002):
            self._turn_at(self.speed)

    def _torque(self, amperes: Floats) -> float:
        return float(np.vdot(amperes, amperes @ self._speed_ohm.T)) / len(amperes) / self._rated_va

    def _load(self) -> float:
        shape = BREAKAWAY + (1 - BREAKAWAY) * self.speed**2
        return RATED_TORQUE_PU * self._settings.load_pct / 100 * shape

    def _turn_at(self, speed: float) -> None:
        self.speed = self._modelled = speed
        self._circuit.couple(self._windings, self._ohm + speed * self._speed_ohm, self._henry)
