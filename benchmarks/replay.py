"""The speed of `replay`, how it grows with the recording, and how fast the command starts.

The floors are reading the same file, and starting a bare interpreter.
"""

import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import feeder
import numpy as np

import tripcoil
from tripcoil.settings.station import Settings
from tripcoil_protocols.recordings import Channel, Recording, read_recording, write_comtrade


def record(folder, seconds):
    """Load, with a fault of 60 ms every 10 s."""
    cycles = [feeder.cycle(250 <= n % 500 < 253) for n in range(seconds * feeder.HZ)]
    samples = np.concatenate(cycles, dtype=float)
    recording = Recording(
        channels=tuple(Channel(name, "A" if "I" in name else "V") for name in feeder.CHANNELS),
        analog=samples,
        digital_names=(),
        digital=np.zeros((len(samples), 0), bool),
        time_s=np.arange(len(samples)) / feeder.RATE,
        rate_hz=feeder.RATE,
    )
    for suffix, data in zip(("cfg", "dat"), write_comtrade(recording), strict=True):
        (folder / f"{seconds}.{suffix}").write_bytes(data)
    return folder / f"{seconds}.cfg"


def best_s(job, *arguments):
    def once():
        start = time.perf_counter()
        job(*arguments)
        return time.perf_counter() - start

    return min(once() for _ in range(5))


def peak_mb(job, *arguments):
    tracemalloc.start()
    job(*arguments)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / 1e6


def main():
    with tempfile.TemporaryDirectory() as folder:
        paths = {seconds: record(Path(folder), seconds) for seconds in (10, 100)}
        for elements in (feeder.OVERCURRENT, feeder.FULL):
            settings = Settings(version=1, frequency_hz=50, bays={"f": feeder.bay(elements)})
            for seconds, path in paths.items():
                spent_s = best_s(tripcoil.replay, settings, path)
                print(
                    f"{len(elements)} elements, {seconds:>3} s: {seconds / spent_s:.0f} times real "
                    f"time ({spent_s / best_s(read_recording, path):.0f} floors), "
                    f"{peak_mb(tripcoil.replay, settings, path):.1f} MB"
                )
    help_s, bare_s = (
        best_s(subprocess.check_output, [sys.executable, *arguments])
        for arguments in (["-m", "tripcoil", "--help"], ["-c", ""])
    )
    print(f"--help: {help_s:.3f} s ({help_s / bare_s:.1f} floors)")


if __name__ == "__main__":
    main()
