"""One Modbus connection, TCP or RTU, on which no request is repeated and no reply comes late."""

import asyncio
import logging
from collections.abc import Awaitable, Callable

from pymodbus.client import AsyncModbusSerialClient, AsyncModbusTcpClient
from pymodbus.exceptions import ModbusException
from pymodbus.pdu import ModbusPDU

from tripcoil_protocols.addresses import Port
from tripcoil_protocols.modbus.registers import MOST_REGISTERS, Table, describe_address

Client = AsyncModbusTcpClient | AsyncModbusSerialClient

# Each failure is raised to the caller, who knows which device it was.
logging.getLogger("pymodbus").setLevel(logging.CRITICAL)

_EXCEPTIONS = {1: "illegal function", 2: "illegal address", 3: "illegal value", 4: "device failure"}


class ModbusError(Exception):
    """The device did not give what was asked for."""


class ModbusLink:
    """Requests take turns, so the units on one serial line can share a link."""

    def __init__(self, port: Port) -> None:
        self.port = port
        self._client: Client | None = None
        self._turn = asyncio.Lock()

    async def read(self, unit: int, table: Table, address: int, count: int) -> list[int]:
        values: list[int] = []
        for start in range(address, address + count, MOST_REGISTERS):
            values += await self._read(unit, table, start, min(MOST_REGISTERS, count - len(values)))
        return values

    async def write_coil(self, unit: int, address: int, value: Callable[[], bool]) -> None:
        """The value is taken when the request's turn comes, so that it is not stale."""
        await self._ask(
            f"unit {unit}, {describe_address('coil', address)}",
            lambda client: client.write_coil(address, value(), device_id=unit),
        )

    def close(self) -> None:
        client, self._client = self._client, None
        if client:
            client.close()

    async def _read(self, unit: int, table: Table, address: int, count: int) -> list[int]:
        def request(client: Client) -> Awaitable[ModbusPDU]:
            read = {
                "coil": client.read_coils,
                "discrete": client.read_discrete_inputs,
                "holding": client.read_holding_registers,
                "input": client.read_input_registers,
            }[table]
            return read(address, count=count, device_id=unit)

        what = f"unit {unit}, {describe_address(table, address)}"
        reply = await self._ask(what, request)
        values = [*reply.bits[:count]] if table in ("coil", "discrete") else reply.registers
        if len(values) != count:
            raise ModbusError(f"{what}: {len(values)} values came for {count}")
        return list(map(int, values))

    async def _ask(self, what: str, request: Callable[[Client], Awaitable[ModbusPDU]]) -> ModbusPDU:
        async with self._turn:
            try:
                reply = await request(await self._connected())
            except (ModbusException, OSError) as error:
                await self._abandon()
                raise ModbusError(f"{self.port.target}, {what}: no answer") from error
            except asyncio.CancelledError:
                self.close()
                raise
        if reply.isError():
            code = reply.exception_code
            raise ModbusError(f"{what}: {_EXCEPTIONS.get(code, f'exception {code}')}")
        return reply

    async def _abandon(self) -> None:
        """An RTU reply names no request, so a late one is given time to arrive and be dropped."""
        if isinstance(self.port.target, str):
            await asyncio.sleep(2 * self.port.timeout_s)
        self.close()

    async def _connected(self) -> Client:
        if self._client and self._client.connected:
            return self._client
        self.close()
        port = self.port
        if isinstance(port.target, str):
            self._client = AsyncModbusSerialClient(
                port.target,
                baudrate=port.baud,
                parity=port.parity[0].upper(),
                stopbits=port.stop_bits,
                timeout=port.timeout_s,
                retries=0,
                reconnect_delay=0,
            )
        else:
            host, number, _ = port.target
            self._client = AsyncModbusTcpClient(
                host, port=number, timeout=port.timeout_s, retries=0, reconnect_delay=0
            )
        if not await self._client.connect():
            raise ModbusError(f"cannot open {port.target}")
        return self._client
