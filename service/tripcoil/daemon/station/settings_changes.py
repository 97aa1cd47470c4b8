"""Changes the settings of a running relay: checked whole, stored, journalled, then applied."""

import asyncio
import contextlib
from typing import Any

from tripcoil.daemon.revisions import Revision
from tripcoil.daemon.station.core import Station
from tripcoil.model import SettingError
from tripcoil.settings.diff import changes
from tripcoil.settings.document import Document, SettingsError
from tripcoil.settings.loading import validate
from tripcoil.settings.station import LIVE_KEYS, Settings


class StaleRevisionError(Exception):
    """The settings were changed by someone else in the meantime."""


class SettingsChanges:
    def __init__(self, station: Station) -> None:
        self._station = station
        self._one_at_a_time = asyncio.Lock()

    def announce_start(self) -> None:
        """Stores and journals the file, if it has become a new revision."""
        station = self._station
        revisions, revision = station.revisions, station.revision
        station.alarm("saved settings", revisions.trouble)
        if revision.number in revisions.numbers():
            return
        differences = []
        with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
            before = revisions.read(revision.number - 1)["settings"]
            differences = list(changes(before, revision.settings.as_given()))
        with contextlib.suppress(OSError):  # The storage alarm says so.
            revisions.store(revision)
        station.events.note(
            "settings", revision=revision.number, source="file", changes=differences
        )

    async def check(self, given: dict[str, Any]) -> tuple[Settings, list[dict[str, Any]]]:
        """The settings and how they differ from those in force. Raises SettingsError."""
        current = self._station.settings
        fixed = {key: value for key, value in current.as_given().items() if key not in LIVE_KEYS}
        document = Document("settings", fixed | given)
        settings = await asyncio.to_thread(validate, document, "run")
        if problems := [
            SettingError("this changes only in the file, with a restart", key)
            for key in Settings.model_fields
            if key not in LIVE_KEYS and getattr(settings, key) != getattr(current, key)
        ]:
            raise SettingsError(document, problems)
        return settings, list(changes(current.as_given(), settings.as_given()))

    async def apply(self, based_on: int, given: dict[str, Any], by: str) -> list[dict[str, Any]]:
        """Raises OSError, and changes nothing, if the change could not survive a restart."""
        station = self._station
        async with self._one_at_a_time:
            if based_on != station.revision.number:
                raise StaleRevisionError(
                    f"revision {station.revision.number} is in force, not {based_on}: read it first"
                )
            settings, differences = await self.check(given)
            if differences:
                revision = Revision(based_on + 1, "saved", settings)
                await asyncio.to_thread(station.revisions.store, revision)
                station.events.note(
                    "settings", revision=revision.number, source="saved", by=by, changes=differences
                )
                station.alarm("saved settings", None)
                await station.put_in_force(revision)
            return differences
