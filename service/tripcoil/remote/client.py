"""A client of the relay's HTTP API.

It uses no proxy, follows no redirect and never repeats a request: a token goes only where it was
meant to go, and a command runs at most once.
"""

import http.client
import json
import re
import secrets
import ssl
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlencode, urlsplit

from tripcoil_protocols.errors import InputError
from tripcoil_protocols.timestamps import from_iso

TIMEOUT_S = 15
POLL_S = 0.25
COMMAND_LIFE_S = 5
RECORD_WAIT_S = 60
LARGEST_BYTES = 256 << 20
MOST_EVENTS = 10_000

Json = dict[str, Any]


class UnreachableError(InputError):
    """No relay answered."""


class RefusedError(InputError):
    """The relay understood, and said no. `detail` is its reason, or its list of errors."""

    def __init__(self, url: str, status: int, detail: Any) -> None:
        self.status, self.detail = status, detail
        if isinstance(detail, list):
            detail = "; ".join(f"{each.get('key', '')}: {each.get('message')}" for each in detail)
        hint = ": set TRIPCOIL_TOKEN, or give --token-file" if status in (401, 403) else ""
        super().__init__(f"{url}: {detail}{hint}")


class Client:
    def __init__(
        self, url: str, token: str | None = None, tls: ssl.SSLContext | None = None
    ) -> None:
        try:
            parts = urlsplit(url if "://" in url else f"http://{url}")
            self._host, self._port = (parts.hostname or "").encode("idna").decode(), parts.port
        except ValueError:
            self._host = ""
        if not re.fullmatch(r"[\w.:%-]+", self._host) or parts.scheme not in ("http", "https"):
            raise InputError("--url: write it as http://host:8080 or https://host:8080")
        if parts.username is not None:
            raise InputError("--url: keep credentials out of it: use --token-file")
        if token and not re.fullmatch(r"[ -~\xa1-\xff]+", token):
            raise InputError("the token must be one line of plain characters")
        self._secure, self._tls = parts.scheme == "https", tls
        self._root = quote(parts.path.rstrip("/"), "/%")
        self._headers = {"Authorization": f"Bearer {token}"} if token else {}
        self.url = f"{parts.scheme}://{parts.netloc}{self._root}"

    def get(self, *path: str, **query: str | int | None) -> Json:
        return self._json(self._request("GET", path, query))

    def send(self, method: str, *path: str, body: Json) -> Json:
        try:
            return self._json(self._request(method, path, {}, body))
        except UnreachableError as error:
            raise UnreachableError(f"{error}; its events will say whether it obeyed") from None

    def command(self, bay: str, action: str, group: int | None = None) -> None:
        """It expires by the relay's clock, so this computer's need not agree."""
        expires = from_iso(self.get("status")["time"]) / 1e9 + COMMAND_LIFE_S
        body = {"id": secrets.token_hex(8), "action": action, "group": group, "expires": expires}
        self.send("POST", "bays", bay, "commands", body=body)

    def follow(self, after: int, on_loss: Callable[[str], None]) -> Iterator[Json]:
        """Every event from then on, once and in order, also across a restart of the relay."""
        lost = False
        while True:
            try:
                events, lost = self.get("events", after=after, limit=MOST_EVENTS)["events"], False
            except UnreachableError as error:
                if not lost:
                    on_loss(str(error))
                events, lost = [], True
            for event in events:
                after = event["seq"]
                yield event
            time.sleep(POLL_S)

    def take_record(self, bay: str) -> Json:
        """Returns its summary, once it is stored."""
        before = self.get("records", bay=bay, limit=1)["records"]
        self.send("POST", "records", body={"bay": bay})
        deadline = time.monotonic() + RECORD_WAIT_S
        while time.monotonic() < deadline:
            time.sleep(POLL_S)
            if (newest := self.get("records", bay=bay, limit=1)["records"]) not in (before, []):
                return dict(newest[0])
        raise InputError(f"{self.url}: no record of {bay} was stored: see the relay's alarms")

    def download(self, record: str, folder: Path) -> list[Path]:
        """The names are the relay's, so they are made safe before they become paths."""
        suffixes = self.get("records", record)["files"]
        names = [f"{record}.{suffix}" for suffix in suffixes]
        files = {
            folder / re.sub(r"[^\w.-]", "_", name): self._request("GET", ("records", name), {})
            for name in names
        }
        try:
            folder.mkdir(parents=True, exist_ok=True)
            for path, data in files.items():
                path.write_bytes(data)
        except OSError as error:
            raise InputError(f"{error.filename or folder}: {error.strerror}") from None
        return list(files)

    def _request(
        self, method: str, path: tuple[str, ...], query: Json, body: Json | None = None
    ) -> bytes:
        target = "/".join([f"{self._root}/api/v1", *(quote(each, "") for each in path)])
        if given := {key: value for key, value in query.items() if value is not None}:
            target += f"?{urlencode(given)}"
        headers = self._headers | ({"Content-Type": "application/json"} if body else {})
        connection = self._connection()
        try:
            connection.request(method, target, json.dumps(body) if body else None, headers)
            response = connection.getresponse()
            data = response.read(LARGEST_BYTES)
            if response.length:
                raise http.client.IncompleteRead(data, response.length)
        except ssl.SSLCertVerificationError as error:
            cause = f"its certificate is not trusted ({error.verify_message}): give --ca-file"
            raise InputError(f"{self.url}: {cause}") from None
        except (OSError, http.client.HTTPException) as error:
            raise UnreachableError(f"{self.url}: {self._cause(error)}") from None
        finally:
            connection.close()
        if response.status in (500, 502, 503, 504):
            raise UnreachableError(f"{self.url}: it answers with error {response.status}")
        if response.status >= 300:
            raise RefusedError(self.url, response.status, self._json(data).get("detail"))
        return data

    def _connection(self) -> http.client.HTTPConnection:
        if self._secure:
            return http.client.HTTPSConnection(
                self._host, self._port or 443, timeout=TIMEOUT_S, context=self._tls
            )
        return http.client.HTTPConnection(self._host, self._port or 80, timeout=TIMEOUT_S)

    def _cause(self, error: Exception) -> str:
        if isinstance(error, ssl.SSLError | ConnectionResetError | http.client.BadStatusLine):
            return f"it broke off; if it is running, try {'http' if self._secure else 'https'}://"
        return f"no relay answers ({getattr(error, 'strerror', None) or error})"

    def _json(self, data: bytes) -> Json:
        try:
            if isinstance(answer := json.loads(data), dict):
                return answer
        except (ValueError, RecursionError):
            pass
        raise InputError(f"{self.url}: what answers there is not a Tripcoil relay")
