"""Packets over TCP, as SCAN and CURRY both frame them: a big-endian header, then a little-endian body."""

import socket
import struct
import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple
from urllib.parse import urlsplit

from affectstream.errors import UserError
from affectstream.recordings.limits import MAX_PACKET_BYTES
from affectstream.stream.keepalive import keep_alive

Request = tuple[int, int]  # code, request
Kind = tuple[bytes, int, int]  # tag, code, request

_TAGS = (b"CTRL", b"DATA", b"FILE")
_RECEIVE_BYTES = 1 << 20
_MOST_SET_ASIDE = 10_000  # packets
_RETRY_SECONDS = 0.25
_CLOSE_SECONDS = 0.2


@dataclass(frozen=True)
class Dialect:
    scheme: str
    product: str
    port: int
    header: struct.Struct  # tag, code, request, [first sample,] body length
    read_only: frozenset[Request]  # all that may ever be sent
    how_to_serve: str
    if_mistaken: str


class NoAnswer(UserError):
    """The server let a question pass."""


class Packet(NamedTuple):
    kind: Kind
    first_sample: int
    body: bytes


def parse_address(url: str, dialect: Dialect) -> tuple[str, int]:
    with suppress(ValueError):
        parts = urlsplit(url.strip())
        if parts.hostname and parts.port != 0 and not parts.path.strip("/"):
            parts.hostname.encode("idna")  # as the socket will
            return parts.hostname, parts.port or dialect.port
    raise UserError(
        f"{url!r} is not an address. Write {dialect.scheme}://HOST or {dialect.scheme}://HOST:PORT."
    )


def connect(url: str, dialect: Dialect, timeout: float) -> "Link":
    """Keep trying for `timeout` seconds, as the operator may be switching the server on."""
    host, port = parse_address(url, dialect)
    deadline = time.monotonic() + timeout
    while True:
        try:
            wait = max(deadline - time.monotonic(), _RETRY_SECONDS)
            return Link(socket.create_connection((host, port), wait), dialect, f"{host}:{port}")
        except OSError as error:
            if isinstance(error, socket.gaierror) or time.monotonic() + _RETRY_SECONDS >= deadline:
                raise UserError(
                    f"Cannot reach {dialect.product} at {host}:{port}: {error.strerror or error}.\n"
                    f"{dialect.how_to_serve}, and check the address, the port and the firewall."
                ) from error
            time.sleep(_RETRY_SECONDS)


class Link:
    def __init__(self, connection: socket.socket, dialect: Dialect, address: str) -> None:
        self.name = f"{dialect.product} at {address}"
        self._socket = connection
        keep_alive(connection)
        self._dialect = dialect
        self._address = address
        self._buffer = bytearray()
        self._set_aside: deque[Packet] = deque()

    def send(self, request: Request) -> None:
        if request not in self._dialect.read_only:
            raise ValueError(f"request {request} could control the amplifier")
        header = struct.pack(">4sHH", b"CTRL", *request).ljust(self._dialect.header.size, b"\0")
        try:
            self._socket.settimeout(1.0)
            self._socket.sendall(header)
        except OSError as error:
            raise ConnectionError(f"{self.name} is gone") from error

    def receive(self, timeout: float) -> Packet | None:
        """Return the next whole packet, or None after `timeout`."""
        return self._set_aside.popleft() if self._set_aside else self._next(time.monotonic() + timeout)

    def ask(self, request: Request, reply: Kind, timeout: float) -> bytes | None:
        """Return the body of the reply, or None if none comes. `receive` still gets all other packets."""
        self.send(request)
        deadline = time.monotonic() + timeout
        held = sum(len(packet.body) for packet in self._set_aside)
        while (packet := self._next(deadline)) is not None:
            if packet.kind == reply:
                return packet.body
            self._set_aside.append(packet)
            held += len(packet.body)
            if held > MAX_PACKET_BYTES or len(self._set_aside) > _MOST_SET_ASIDE:
                raise self.misunderstood("it sends without end, and does not answer")
        return None

    def require(self, request: Request, reply: Kind, timeout: float) -> bytes:
        body = self.ask(request, reply, timeout)
        if body is None:
            raise NoAnswer(str(self.misunderstood(f"no answer in {timeout:g} s")))
        return body

    def misunderstood(self, cause: str) -> UserError:
        return UserError(
            f"The server at {self._address} does not speak as {self._dialect.product} does: {cause}.\n"
            f"{self._dialect.if_mistaken} Otherwise check the port."
        )

    def close(self, *farewells: Request) -> None:
        with suppress(OSError), self._socket:
            for request in farewells:
                self.send(request)
            # Closing on unread data resets the connection, which can lose the farewells.
            self._socket.shutdown(socket.SHUT_WR)
            deadline = time.monotonic() + _CLOSE_SECONDS
            while farewells and time.monotonic() < deadline and self._fill(deadline):
                self._buffer.clear()

    def _next(self, deadline: float) -> Packet | None:
        packet = self._cut()
        while packet is None and self._fill(deadline):
            packet = self._cut()
            if time.monotonic() >= deadline:
                break
        return packet

    def _cut(self) -> Packet | None:
        buffer, header = self._buffer, self._dialect.header
        if len(buffer) >= 4 and bytes(buffer[:4]) not in _TAGS:
            raise self.misunderstood(f"a packet starts with {bytes(buffer[:4])!r}")
        if len(buffer) < header.size:
            return None
        tag, code, request, *first, length = header.unpack_from(buffer)
        if length > MAX_PACKET_BYTES:
            raise self.misunderstood(
                f"a packet claims {length:,} bytes, and the limit is {MAX_PACKET_BYTES:,}"
            )
        end = header.size + length
        if len(buffer) < end:
            return None
        body = bytes(buffer[header.size : end])
        del buffer[:end]
        return Packet((tag, code, request), first[0] if first else 0, body)

    def _fill(self, deadline: float) -> bool:
        try:
            self._socket.settimeout(max(0.0, deadline - time.monotonic()))
            received = self._socket.recv(_RECEIVE_BYTES)
        except OSError as error:
            # A TimeoutError with a number is the system's: the other computer no longer answers.
            if isinstance(error, BlockingIOError) or (isinstance(error, TimeoutError) and not error.errno):
                return False
            raise ConnectionError(f"{self.name} is gone") from error
        if not received:
            raise ConnectionError(f"{self.name} closed the connection")
        self._buffer += received
        return True
