"""A settings file, held against the settings that a relay has in force."""

import io
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML

from tripcoil.model import SettingError
from tripcoil.remote.client import Client, Json, RefusedError
from tripcoil.settings.diff import changes
from tripcoil.settings.document import Document, SettingsError, read_document
from tripcoil.settings.loading import validate
from tripcoil.settings.station import LIVE_KEYS


@dataclass(frozen=True)
class Draft:
    document: Document
    settings: Json
    based_on: int
    """The revision that it was compared with."""
    changes: list[Json]

    @classmethod
    def read(cls, path: Path, client: Client) -> "Draft":
        """As in the relay, a key that only its file can change stands unless it is given."""
        document, in_force = read_document(path), client.get("settings")
        if isinstance(document.values, dict):
            kept = {key: each for key, each in in_force["settings"].items() if key not in LIVE_KEYS}
            document = replace(document, values=kept | document.values)
        settings = validate(document, "run").as_given()
        found = [
            each | {"needs_restart": each["key"].split(".")[0] not in LIVE_KEYS}
            for each in changes(in_force["settings"], settings)
        ]
        return cls(document, settings, in_force["revision"], found)

    def check(self, client: Client) -> None:
        self._submit(client, "POST", "settings", "check")

    def apply(self, client: Client) -> Json:
        """Refused if anyone has changed the settings since they were compared."""
        return self._submit(client, "PUT", "settings")

    def _submit(self, client: Client, method: str, *path: str) -> Json:
        body = {"revision": self.based_on, "settings": self.settings}
        try:
            return client.send(method, *path, body=body)
        except RefusedError as error:
            if error.status != 422:
                raise
            found = [SettingError(e["message"], *e["key"].split(".")) for e in error.detail]
            raise SettingsError(self.document, found) from None


def as_yaml(settings: Any) -> str:
    yaml, text = YAML(typ="safe", pure=True), io.StringIO()
    # The order matters: the first CT set is the default, and elements run in turn.
    yaml.representer.sort_base_mapping_type_on_output = False
    yaml.default_flow_style, yaml.width = None, 100
    yaml.dump(settings, text)
    return text.getvalue()
