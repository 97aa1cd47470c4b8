"""A time-domain model of a small power system, whose breakers a relay can work."""

from tripcoil.bench.simulator.offline import simulate
from tripcoil.bench.simulator.outcome import Outcome
from tripcoil.bench.simulator.simulation import Scenario, load_scenario

__all__ = ["Outcome", "Scenario", "load_scenario", "simulate"]
