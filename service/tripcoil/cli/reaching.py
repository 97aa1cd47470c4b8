"""How the commands that operate a running relay find it."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

from tripcoil.cli.printing import plain
from tripcoil_protocols.errors import InputError

if TYPE_CHECKING:
    from tripcoil.remote.client import Client
    from tripcoil.settings.station import Settings

USUAL_FILE = Path("tripcoil.yaml")

OwnSettings = Annotated[
    Path | None,
    typer.Argument(
        metavar="[SETTINGS]",
        envvar="TRIPCOIL_SETTINGS",
        help=f"The relay's settings file, which says where it listens. Else {USUAL_FILE}.",
    ),
]
Url = Annotated[str | None, typer.Option(help="The relay's address, such as https://edge1:8080.")]
TokenFile = Annotated[
    Path | None, typer.Option(help="Holds a token. Else it is found as the relay finds it.")
]
CaFile = Annotated[
    Path | None, typer.Option(envvar="TRIPCOIL_CA_FILE", help="Who may vouch for its HTTPS.")
]
Yes = Annotated[bool, typer.Option("--yes", "-y", help="Do not ask first.")]


@dataclass(frozen=True)
class Target:
    client: "Client"
    own: "tuple[Path, Settings] | None"


def reach(
    path: Path | None,
    url: str | None,
    host: str | None,
    token_file: Path | None,
    ca_file: Path | None,
    *,
    writing: bool = False,
    may_be_down: bool = False,
) -> Target:
    from tripcoil.remote import access
    from tripcoil.remote.client import Client, UnreachableError
    from tripcoil.settings.connection import read_secret
    from tripcoil.settings.station import HttpSettings

    if path is None and url is None:
        if not USUAL_FILE.exists():
            raise InputError("say which relay: give its settings file, or --url")
        path = USUAL_FILE
    http, folder, state_dir, own = HttpSettings(), Path(), None, None
    if path:
        from tripcoil.daemon.site import check_host, state_dir_of
        from tripcoil.settings.loading import load_settings

        settings = load_settings(path, "run")
        http, folder, own = check_host(settings, path, host).http, path.parent, (path, settings)
        state_dir = state_dir_of(settings, path, host)
    if token_file:
        token = read_secret(Path(), str(token_file), "")
    else:
        token = access.find_token(http, folder, state_dir, writing=writing)
    tls = access.trusting(ca_file) if ca_file else None
    if tls is None and http.cert_file and url is None:
        tls = access.pinned_to(folder / http.cert_file)
    client = Client(access.url_of(http) if url is None else url, token, tls)
    try:
        _check_identity(client, own[1].station if own else None, host)
    except UnreachableError:
        if not may_be_down:
            raise
    return Target(client, own)


def _check_identity(client: "Client", station: str | None, host: str | None) -> None:
    """Two stations' files may name the same port, and a command must not reach the wrong one."""
    status = client.get("status")
    if not {"station", "host", "bays"} <= status.keys():
        raise InputError(f"{client.url}: what answers there is not a Tripcoil relay")
    for key, wanted in (("station", station), ("host", host)):
        if wanted not in (None, status[key]):
            raise InputError(plain(f"{client.url}: this is the {key} {status[key]}, not {wanted}"))


def decline(reason: str) -> NoReturn:
    print(plain(reason), file=sys.stderr)
    raise typer.Exit(1)


def confirm(question: str, yes: bool) -> None:
    if not yes and not sys.stdin.isatty():
        raise InputError("there is no terminal to confirm this on: give --yes")
    if not yes and not typer.confirm(plain(question), err=True):
        decline("Nothing was done.")


@contextmanager
def refusal_as_verdict() -> Iterator[None]:
    """A sound request that the relay turns down exits with 1, where a faulty one exits with 2."""
    from tripcoil.remote.client import RefusedError

    try:
        yield
    except RefusedError as error:
        if error.status not in (409, 507):
            raise
        decline(f"Refused: {error.detail}")
