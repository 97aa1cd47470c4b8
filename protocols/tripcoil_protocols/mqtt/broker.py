"""How to reach a broker, and a client for everything that is not on the trip path."""

import socket
import ssl
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from tripcoil_protocols.addresses import Address

if TYPE_CHECKING:
    import aiomqtt

KEEPALIVE_S = 2
TIMEOUT_S = 2.0
RETRY_S = 0.2


@dataclass(frozen=True)
class Broker:
    address: Address
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None

    def client(
        self, *, will: "aiomqtt.Will | None" = None, version_5: bool = False
    ) -> "aiomqtt.Client":
        """Make a new one for each connection: a client that is entered again sends what it could
        not send before."""
        import aiomqtt

        return aiomqtt.Client(
            self.address.host,
            self.address.port,
            username=self.username,
            password=self.password,
            tls_context=self.tls,
            will=will,
            protocol=aiomqtt.ProtocolVersion.V5 if version_5 else aiomqtt.ProtocolVersion.V311,
            keepalive=KEEPALIVE_S,
            timeout=TIMEOUT_S,
            max_queued_incoming_messages=10_000,
            # With Nagle's algorithm, a message sent just after another waits 40 ms.
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )
