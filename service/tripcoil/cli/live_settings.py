"""Commands on the settings that a running relay has in force."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from tripcoil.cli.options import Host, Json
from tripcoil.cli.printing import print_json, print_table
from tripcoil.cli.reaching import (
    CaFile,
    OwnSettings,
    TokenFile,
    Url,
    Yes,
    confirm,
    decline,
    reach,
    refusal_as_verdict,
)

DraftPath = Annotated[
    Path,
    typer.Argument(
        metavar="DRAFT",
        help="The new settings. Without SETTINGS or --url, they also say where the relay is.",
    ),
]


def get(
    path: OwnSettings = None,
    revision: Annotated[int | None, typer.Option(min=1, help="An earlier revision.")] = None,
    url: Url = None,
    host: Host = None,
    token_file: TokenFile = None,
    ca_file: CaFile = None,
    as_json: Json = False,
) -> None:
    """Print the settings in force, as a settings file."""
    from tripcoil.remote.drafts import as_yaml

    client = reach(path, url, host, token_file, ca_file).client
    found = client.get("settings", *(["revisions", str(revision)] if revision else []))
    if as_json:
        print_json(found)
    else:
        print(f"# Revision {found['revision']}\n{as_yaml(found['settings'])}", end="")


def diff(
    draft_path: DraftPath,
    path: OwnSettings = None,
    url: Url = None,
    host: Host = None,
    token_file: TokenFile = None,
    ca_file: CaFile = None,
    as_json: Json = False,
) -> None:
    """Show how a file differs from the settings in force. Exit 1 if it does."""
    from tripcoil.remote.drafts import Draft

    client = reach(path or (None if url else draft_path), url, host, token_file, ca_file).client
    draft = Draft.read(draft_path, client)
    if as_json:
        print_json({"revision": draft.based_on, "changes": draft.changes})
    else:
        _print_changes(draft.changes, draft.based_on)
    if draft.changes:
        raise typer.Exit(1)


def apply(
    draft_path: DraftPath,
    path: OwnSettings = None,
    based_on: Annotated[
        int | None, typer.Option(min=1, help="Only if this revision is still in force.")
    ] = None,
    yes: Yes = False,
    url: Url = None,
    host: Host = None,
    token_file: TokenFile = None,
    ca_file: CaFile = None,
    as_json: Json = False,
) -> None:
    """Show the changes, ask, and put a file's settings in force without a restart."""
    from tripcoil.remote.drafts import Draft

    path = path or (None if url else draft_path)
    client = reach(path, url, host, token_file, ca_file, writing=True).client
    draft = Draft.read(draft_path, client)
    if based_on not in (None, draft.based_on):
        decline(f"Refused: revision {draft.based_on} is in force, not {based_on}")
    draft.check(client)
    if not as_json:
        _print_changes(draft.changes, draft.based_on)
    if draft.changes:
        confirm(f"Put these settings in force at {draft.settings.get('station', client.url)}?", yes)
    with refusal_as_verdict():
        applied = draft.apply(client)
    if as_json:
        print_json({key: applied[key] for key in ("revision", "changes")})
    elif draft.changes:
        print(f"Revision {applied['revision']} is in force.")


def _print_changes(changes: list[dict[str, Any]], revision: int) -> None:
    def shown(value: Any) -> str:
        if isinstance(value, float):
            return f"{value:.12g}"
        return "(not given)" if value is None else json.dumps(value, ensure_ascii=False)

    rows = [
        (each["key"] + " (restart)" * each["needs_restart"], shown(each["old"]), shown(each["new"]))
        for each in changes
    ]
    if rows:
        print_table(["Key", f"Revision {revision}", "Draft"], rows)
    else:
        print(f"No change from revision {revision}.")
