"""Raw Ethernet on Linux. An interface may be absent, or go and come back: `mend` copes."""

import asyncio
import fcntl
import os
import socket
import struct
import sys
import time
from collections.abc import Callable

from open61850.capture import PacketCapture

from tripcoil_protocols.iec61850 import SV_ETHERTYPE

SV_RING_BYTES, GOOSE_RING_BYTES = 16 << 20, 2 << 20
"""At 2 kB a frame."""
FRAMES_A_TURN = 200
"""Then the event loop's other work has its turn, however full the ring is."""

_SIOCGIFFLAGS, _IFF_UP, _IFF_LOOPBACK, _IFF_RUNNING = 0x8913, 0x1, 0x8, 0x40
_SLOT = struct.Struct("=I4xIH2xII18xB")
"""tpacket2_hdr's status, length, offset, seconds and nanoseconds; sockaddr_ll's packet type."""
_FREE = bytes(4)

Receive = Callable[[bytes, float, float], None]
"""Takes a frame, and when the kernel got it: on the monotonic clock, and as the time of day."""


class _Attachment:
    def __init__(self, interface: str) -> None:
        self.interface = interface
        self._socket: socket.socket | None = None
        self._index = 0

    def mend(self) -> str | None:
        """Opens the socket if it is not open, and says what is wrong. Call it now and again."""
        name = self.interface
        if sys.platform != "linux":
            return "Sampled Values and GOOSE need Linux"
        try:
            index = socket.if_nametoindex(name)
        except OSError:
            self.close()
            return f"there is no network interface {name}"
        try:
            if self._socket is None or index != self._index:
                self.close()
                self._socket, self._index = self._open(), index
            flags = _flags(self._socket, name)
        except PermissionError:
            return f"raw Ethernet on {name} needs the capability CAP_NET_RAW"
        except OSError as error:
            return f"the interface {name} cannot be used: {error.strerror or error}"
        if not flags & _IFF_UP:
            return f"the interface {name} is down"
        return None if flags & _IFF_RUNNING else f"the interface {name} has no link"

    def close(self) -> None:
        if self._socket:
            self._socket.close()
            self._socket = None

    def _open(self) -> socket.socket:
        raise NotImplementedError


class Sender(_Attachment):
    mac = "00:00:00:00:00:00"

    def send(self, frame: bytes) -> bool:
        """Now or never: it does not wait, and keeps nothing for later."""
        try:
            return self._socket is not None and self._socket.send(frame) > 0
        except OSError:
            return False

    def _open(self) -> socket.socket:
        raw = socket.socket(socket.AF_PACKET, socket.SOCK_RAW | socket.SOCK_NONBLOCK, 0)
        try:
            raw.bind((self.interface, 0))
        except OSError:
            raw.close()
            raise
        self.mac = raw.getsockname()[4].ljust(6, b"\0")[:6].hex(":")
        return raw


class Tap(_Attachment):
    """Hears one ethertype in the running event loop, also where this computer is the sender.

    It reads the library's ring itself, since the library's `recv` blocks when the ring is empty.
    """

    def __init__(self, interface: str, ethertype: int, receive: Receive) -> None:
        super().__init__(interface)
        self.receive = receive
        self._ethertype = ethertype

    def close(self) -> None:
        if self._socket:
            asyncio.get_running_loop().remove_reader(self._socket)
            self._capture.close()
        super().close()

    def _open(self) -> socket.socket:
        size = SV_RING_BYTES if self._ethertype == SV_ETHERTYPE else GOOSE_RING_BYTES
        self._capture = PacketCapture(
            self.interface, (self._ethertype,), buffer_bytes=size, low_latency=True, busy_poll=0
        )
        self._ring, self._offset = self._capture.ring(), 0
        raw = socket.socket(fileno=os.dup(self._capture.fileno()))
        # Loopback shows each frame twice: as it leaves, and as it arrives.
        loopback = _flags(raw, self.interface) & _IFF_LOOPBACK
        self._ignored = socket.PACKET_OUTGOING if loopback else None
        asyncio.get_running_loop().add_reader(raw, self._drain, raw)
        return raw

    def _drain(self, raw: socket.socket) -> None:
        (ring, slot_bytes, slots), receive = self._ring, self.receive
        to_monotonic_s = time.monotonic() - time.time()
        for taken in range(FRAMES_A_TURN):
            at = self._offset
            status, length, start, seconds, nanoseconds, kind = _SLOT.unpack_from(ring, at)
            if not status & 1:
                if not taken:
                    # The interface went down, and the socket stays ready until that is read.
                    raw.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR)
                return
            frame = ring[at + start : at + start + length]
            ring[at : at + 4] = _FREE
            self._offset = (at + slot_bytes) % (slot_bytes * slots)
            if kind != self._ignored:
                wall_s = seconds + 1e-9 * nanoseconds
                receive(frame, wall_s + to_monotonic_s, wall_s)


def _flags(raw: socket.socket, interface: str) -> int:
    answer = fcntl.ioctl(raw, _SIOCGIFFLAGS, interface.encode().ljust(40, b"\0"))
    return int.from_bytes(answer[16:18], sys.byteorder)
