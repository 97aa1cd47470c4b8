"""The frames of a pcap or pcapng file."""

import io
import struct
from collections.abc import Iterator

from open61850.pcap import PcapError, read_pcap

from tripcoil_protocols.errors import InputError


def captured_frames(data: bytes, warnings: list[str]) -> Iterator[tuple[bytes, float]]:
    """Each frame with its time of day. A file that breaks off gives those before the break."""
    count = 0
    try:
        for count, frame in enumerate(read_pcap(io.BytesIO(data)), 1):  # noqa: B007
            yield frame.data, frame.timestamp
    except (PcapError, struct.error) as error:
        if not count:
            raise InputError(f"the capture cannot be read: {error}") from None
        warnings.append(f"read as far as frame {count:,}: {error}")
