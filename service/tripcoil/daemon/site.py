"""What one running relay takes from its computer: paths, secrets and certificates."""

import functools
import os
import secrets
import socket
import ssl
from dataclasses import dataclass, field
from pathlib import Path

from tripcoil.daemon.files import write_atomically
from tripcoil.model import unknown
from tripcoil.settings.connection import broker_for, read_secret
from tripcoil.settings.loading import load_settings
from tripcoil.settings.station import HostSettings, Settings
from tripcoil.settings.topics import Topics
from tripcoil_protocols.addresses import listen_address
from tripcoil_protocols.errors import InputError
from tripcoil_protocols.mqtt.broker import Broker

SHORTEST_TOKEN = 16


@dataclass(frozen=True)
class Site:
    file: Path
    from_file: Settings
    host: str | None
    own: HostSettings
    state_dir: Path
    broker: Broker | None
    token: str = field(repr=False)
    viewer_token: str | None = field(repr=False)

    @classmethod
    def open(cls, file: Path, host: str | None) -> "Site":
        settings = load_settings(file, "run")
        own = check_host(settings, file, host)
        state_dir = state_dir_of(settings, file, host)
        http, folder = own.http, file.parent
        token = read_secret(folder, http.token_file, "TRIPCOIL_TOKEN")
        viewer_token = read_secret(folder, http.viewer_token_file, "TRIPCOIL_VIEWER_TOKEN")
        if any(each and len(each) < SHORTEST_TOKEN for each in (token, viewer_token)):
            raise InputError(f"{file}: http: a token has at least {SHORTEST_TOKEN} characters")
        if not (listen_address(http.listen).is_loopback or viewer_token or http.allow_anonymous):
            raise InputError(
                f"{file}: http.listen: {http.listen} is beyond loopback, so give "
                "viewer_token_file, or set allow_anonymous: true to let anyone read"
            )
        broker = broker_for(settings, file) if settings.mqtt else None
        token = token or _own_token(state_dir)
        site = cls(file, settings, host, own, state_dir, broker, token, viewer_token)
        site.https()
        return site

    @functools.cached_property
    def url(self) -> str:
        address = listen_address(self.own.http.listen)
        if address.host in ("0.0.0.0", "::"):
            address = address._replace(host=socket.gethostname())
        return f"{'https' if self.own.http.cert_file else 'http'}://{address}"

    def topics(self, settings: Settings) -> Topics:
        return Topics(settings, self.host)

    def https(self) -> ssl.SSLContext | None:
        http, folder = self.own.http, self.file.parent
        if not http.cert_file:
            return None
        context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        try:
            context.load_cert_chain(
                folder / http.cert_file, http.key_file and folder / http.key_file
            )
        except OSError as error:
            raise InputError(f"{self.file}: http.cert_file: {http.cert_file}: {error}") from None
        return context


def check_host(settings: Settings, file: Path, host: str | None) -> HostSettings:
    if host is None and settings.hosts:
        raise InputError(f"{file}: say which host this is: --host {' or '.join(settings.hosts)}")
    if host is not None and host not in settings.hosts:
        raise InputError(f"{file}: {unknown('host', host, settings.hosts)}")
    return settings.on_host(host)


def state_dir_of(settings: Settings, file: Path, host: str | None) -> Path:
    return (file.parent / settings.state_dir / (host or "")).resolve()


def _own_token(state_dir: Path) -> str:
    """Made at the first start. If it cannot be stored, nobody knows it and nothing can write."""
    path, token = state_dir / "token", secrets.token_urlsafe(24)
    try:
        if os.access(path, os.R_OK) and len(kept := path.read_text().strip()) >= SHORTEST_TOKEN:
            return kept
        write_atomically(path, f"{token}\n".encode(), mode=0o600)
    except (OSError, ValueError):
        pass
    return token
