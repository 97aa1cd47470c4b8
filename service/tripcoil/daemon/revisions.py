"""Which settings are in force: the file's, or a revision saved through the API.

Each revision notes the file as it then was. At a start, the newest revision stands unless the
file has been edited since, in which case the file becomes the next revision. So the later change
always wins.
"""

import hashlib
import json
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from tripcoil.daemon.files import read_versioned, versioned, write_atomically
from tripcoil.settings.document import Document
from tripcoil.settings.loading import validate
from tripcoil.settings.station import LIVE_KEYS, Settings
from tripcoil_protocols.errors import InputError
from tripcoil_protocols.timestamps import iso

KEPT = 200


@dataclass(frozen=True)
class Revision:
    number: int
    source: Literal["file", "saved"]
    settings: Settings


class Revisions:
    def __init__(self, state_dir: Path, from_file: Settings) -> None:
        self._folder = state_dir / "settings"
        self._file = from_file
        live = _live_part(from_file.as_given())
        self._file_digest = hashlib.sha256(json.dumps(live).encode()).hexdigest()
        self.trouble: str | None = None
        """Why the newest revision could not be used."""

    def numbers(self) -> list[int]:
        try:
            names = [path.stem for path in self._folder.glob("*.json")]
        except OSError:
            return []
        return sorted(int(name) for name in names if name.isdecimal())

    def in_force(self) -> Revision:
        """Only reads, so every process comes to the same answer."""
        newest = max(self.numbers(), default=0)
        try:
            if newest and (stored := self.read(newest))["file_digest"] == self._file_digest:
                if stored["source"] == "file":
                    return Revision(newest, "file", self._file)
                settings = validate(Document(f"revision {newest}", stored["settings"]), "run")
                return Revision(newest, "saved", settings)
        except (OSError, ValueError, KeyError, TypeError, InputError) as error:
            self.trouble = f"revision {newest} is unusable, so the file is in force: {error}"
        return Revision(newest + 1, "file", self._file)

    def read(self, number: int) -> dict[str, Any]:
        """With today's values for the keys that come from the file alone."""
        stored = read_versioned(self._path(number))
        fixed = {key: value for key, value in self._file.as_given().items() if key not in LIVE_KEYS}
        return stored | {"settings": fixed | stored["settings"]}

    def store(self, revision: Revision) -> None:
        values = {
            "revision": revision.number,
            "source": revision.source,
            "time": iso(time.time_ns()),
            "file_digest": self._file_digest,
            "settings": _live_part(revision.settings.as_given()),
        }
        write_atomically(self._path(revision.number), versioned(values))
        for number in self.numbers()[:-KEPT]:
            self._path(number).unlink()

    def _path(self, number: int) -> Path:
        return self._folder / f"{number:06}.json"


def _live_part(given: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in given.items() if key in LIVE_KEYS}
