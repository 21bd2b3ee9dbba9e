"""Make a TCP connection notice that the other end cannot be reached."""

import socket
from contextlib import suppress

# After 2 s of silence, three probes a second apart. macOS calls the first TCP_KEEPALIVE.
_TIMING = {"TCP_KEEPIDLE": 2, "TCP_KEEPALIVE": 2, "TCP_KEEPINTVL": 1, "TCP_KEEPCNT": 3}


def keep_alive(connection: socket.socket) -> None:
    """The other computer answers the probes, not its program. So a pause of any length ends nothing."""
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    for name, value in _TIMING.items():
        with suppress(AttributeError, OSError):
            connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)
