"""Runs a replay under watch, and writes one picture for each bay."""

from pathlib import Path
from typing import Any

from tripcoil.bench.replay import Replay
from tripcoil.bench.replay_plot.trace import BayTrace
from tripcoil_protocols.errors import InputError

FORMATS = (".png", ".svg", ".pdf")


class Plotter:
    def __init__(self, path: Path, *, several_recordings: bool) -> None:
        if path.suffix.lower() not in FORMATS:
            raise InputError(f"{path}: a plot's name must end in .png, .svg or .pdf")
        if not path.parent.is_dir():
            raise InputError(f"{path}: there is no folder {path.parent}")
        self._path = path
        self._several_recordings = several_recordings
        self._taken: set[str] = set()

    def run(self, replay: Replay, recording: str) -> tuple[list[dict[str, Any]], list[Path]]:
        """The replay's events, and the files written."""
        from tripcoil.bench.replay_plot.sheet import save

        traces = {name: BayTrace(bay, replay.samples[name]) for name, bay in replay.bays.items()}

        def watch() -> None:
            for trace in traces.values():
                trace.note_pass()

        events, paths = replay.run(watch), []
        for name, trace in traces.items():
            parts = [recording] * self._several_recordings + [name] * (len(traces) > 1)
            paths.append(path := self._unused_path("-".join([self._path.stem, *parts])))
            own = [event for event in events if event["bay"] == name]
            try:
                save(trace, own, f"{recording}: {name}", path)
            except OSError as error:
                raise InputError(f"{path}: cannot be written: {error.strerror}") from error
        return events, paths

    def _unused_path(self, stem: str) -> Path:
        """Recordings from different folders often share a name."""
        unique, count = stem, 1
        while unique.casefold() in self._taken:
            count += 1
            unique = f"{stem}-{count}"
        self._taken.add(unique.casefold())
        return self._path.with_stem(unique)
