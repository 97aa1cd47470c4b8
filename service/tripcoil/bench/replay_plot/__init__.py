"""Pictures of a replay: waveforms, element states, and each element in its own plane."""

from tripcoil.bench.replay_plot.plotter import Plotter

__all__ = ["Plotter"]
