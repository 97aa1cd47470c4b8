"""The sections of a combined (.cff) file."""

import re
from typing import NamedTuple

from tripcoil_protocols.errors import InputError

# The standard has "--- file type: DAT BINARY: 1234 ---". Vendors vary the dashes, colons and case,
# and pasted text has no-break spaces.
_MARKER = re.compile(
    rb"-[ \t\xc2\xa0]{0,9}file[ _\xc2\xa0]{0,9}type[ \t:\xc2\xa0]{0,9}"
    rb"(CFG|INF|HDR|DAT)([^\r\n]{0,80})(?:\r?\n|\r|\Z)",
    re.IGNORECASE,
)
_BYTE_COUNT = re.compile(rb"[:\s](\d+)")


class Section(NamedTuple):
    content: bytes
    first_line: int


def split_sections(data: bytes) -> dict[str, Section]:
    """The sections by name. CFG and DAT are sure to be among them."""
    sections: dict[str, Section] = {}
    marker = _MARKER.search(data)
    while marker:
        name, begin = marker[1].decode().upper(), marker.end()
        if name in sections:
            raise InputError(f"byte {marker.start()}: a second {name} section")
        size = _BYTE_COUNT.search(marker[2])
        binary = name == "DAT" and re.search(rb"(?i)BINARY|FLOAT", marker[2])
        # Binary samples may hold any bytes, so they are not searched for markers.
        skip = min(begin + int(size[1]), len(data)) if binary and size else begin
        following = _MARKER.search(data, skip)
        content = data[begin : following.start() if following else None]
        if following:
            content = content.rstrip(b"- \t")
        lines_before = data.count(b"\n", 0, begin) or data.count(b"\r", 0, begin)
        sections[name] = Section(content, lines_before + 1)
        marker = following
    for name in ("CFG", "DAT"):
        if name not in sections:
            raise InputError(
                f"byte {len(data)}: the file ends with no '--- file type: {name}' line"
            )
    return sections
