"""A Modbus TCP server whose values come from two functions."""

import contextvars
import ipaddress
import logging
from collections.abc import Awaitable, Callable, Sequence
from typing import Any

from pymodbus.constants import ExcCodes
from pymodbus.pdu import ExceptionResponse, ModbusPDU
from pymodbus.server import ModbusTcpServer
from pymodbus.server.requesthandler import ServerRequestHandler
from pymodbus.simulator import DataType, SimData, SimDevice

from tripcoil_protocols.addresses import Address
from tripcoil_protocols.modbus.registers import Table

Peer = ipaddress.IPv4Address | ipaddress.IPv6Address
Reader = Callable[[Table, int, int], Sequence[int] | None]
"""The values from an address on, or None if there are none there."""
Writer = Callable[[Peer, Table, int, Sequence[int]], Awaitable[ExcCodes | None]]

_READS: dict[int, Table] = {1: "coil", 2: "discrete", 3: "holding", 4: "input"}
_WRITES: dict[int, Table] = {5: "coil", 16: "holding"}
_peer: contextvars.ContextVar[Peer] = contextvars.ContextVar("peer")

logging.getLogger("pymodbus").setLevel(logging.CRITICAL)


class RegisterServer(ModbusTcpServer):
    """Answers any unit number. Refuses every other function, also those that pymodbus fakes."""

    def __init__(
        self,
        address: Address,
        read: Reader,
        write: Writer | None = None,
        admits: Callable[[Peer], bool] = lambda peer: True,
    ) -> None:
        self._read, self._write, self.admits = read, write, admits
        self.functions = {*_READS, *(_WRITES if write else ())}
        space = SimData(0, count=65535, values=0, datatype=DataType.REGISTERS)
        device = SimDevice(0, space, use_bit_addressing=True, action=self._act)
        super().__init__(device, address=(address.host, address.port))

    def callback_new_connection(self) -> ServerRequestHandler:
        return _Connection(self, None, None, None)  # type: ignore[no-untyped-call]

    async def _act(
        self,
        function: int,
        start: int,
        address: int,
        count: int,
        registers: list[int],
        given: list[int] | list[bool] | None,
    ) -> ExcCodes | None:
        if function in _WRITES:
            # pymodbus calls again without values, to read back a coil that it wrote.
            if given is None or self._write is None:
                return None
            return await self._write(_peer.get(), _WRITES[function], address, given)
        table = _READS[function]
        if table in ("coil", "discrete"):
            # For bits, `count` is of the 16-bit words that hold them.
            address //= 16
            bits = self._read(table, 16 * address, 16 * count)
            values = bits and [
                sum(bit << n for n, bit in enumerate(bits[at : at + 16]))
                for at in range(0, len(bits), 16)
            ]
        else:
            values = self._read(table, address, count)
        if not values:
            return ExcCodes.ILLEGAL_ADDRESS
        registers[address : address + count] = values
        return None


class _Connection(ServerRequestHandler):
    async def handle_request(self, pdu: ModbusPDU, addr: tuple[Any, ...] | None = None) -> None:
        if not self.transport:
            return
        peer = ipaddress.ip_address(self.transport.get_extra_info("peername")[0])
        if not self.server.admits(peer):
            self.close()
        elif pdu.function_code in self.server.functions:
            _peer.set(peer)
            await super().handle_request(pdu, addr)
        else:
            refusal = ExceptionResponse(pdu.function_code, ExcCodes.ILLEGAL_FUNCTION)
            refusal.transaction_id, refusal.dev_id = pdu.transaction_id, pdu.dev_id
            self.pdu_send(refusal, addr=addr)
