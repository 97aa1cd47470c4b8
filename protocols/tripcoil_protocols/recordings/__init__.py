"""Recordings: COMTRADE and CSV in, COMTRADE out."""

from tripcoil_protocols.recordings.comtrade.writer import write_comtrade
from tripcoil_protocols.recordings.reader import read_recording
from tripcoil_protocols.recordings.recording import Channel, Recording
from tripcoil_protocols.recordings.resample import evenly_sampled

__all__ = ["Channel", "Recording", "evenly_sampled", "read_recording", "write_comtrade"]
