"""Reads the addresses in settings. Each function raises ValueError with the form that it wants."""

import ipaddress
from dataclasses import dataclass
from typing import Literal, NamedTuple
from urllib.parse import urlsplit

LOOPBACK = "127.0.0.1"


class Address(NamedTuple):
    host: str
    port: int
    tls: bool = False

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def is_loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host == "localhost"


@dataclass(frozen=True)
class Port:
    """A Modbus TCP address, or a serial port with its line settings."""

    target: Address | str
    timeout_s: float = 0.2
    baud: int = 19200
    parity: Literal["even", "odd", "none"] = "even"
    stop_bits: int = 1


def broker_address(url: str) -> Address:
    if "@" in url:
        raise ValueError("keep credentials out of the URL: use username and password_file")
    return _address(url, {"mqtt": 1883, "mqtts": 8883}, "mqtt://host:1883 or mqtts://host:8883")


def listen_address(text: str) -> Address:
    if text.removeprefix(":").isdigit():
        text = f"{LOOPBACK}:{text.removeprefix(':')}"
    return _address(f"//{text}", {"": 0}, "host:port, such as 127.0.0.1:8080")


def modbus_target(url: str) -> Address | str:
    """A TCP address, or the path of a serial port."""
    if url.startswith("rtu:///"):
        return url.removeprefix("rtu://")
    return _address(url, {"tcp": 502}, "tcp://host:502 or rtu:///dev/ttyUSB0")


def _address(url: str, default_ports: dict[str, int], form: str) -> Address:
    try:
        parts = urlsplit(url.strip())
        port = default_ports[parts.scheme] if parts.port is None else parts.port
        if parts.scheme in default_ports and parts.hostname and port and parts.path in ("", "/"):
            parts.hostname.encode("idna")
            return Address(parts.hostname, port, parts.scheme == "mqtts")
    except (ValueError, KeyError):
        pass
    raise ValueError(f"write it as {form}")
