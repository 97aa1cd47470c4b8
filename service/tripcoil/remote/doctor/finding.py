"""What one check found."""

from typing import Literal, NamedTuple


class Finding(NamedTuple):
    verdict: Literal["ok", "problem", "unchecked"]
    check: str
    subject: str
    message: str
    remedy: str | None = None
