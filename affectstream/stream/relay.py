"""Let other programs on this computer find every outlet, while no other computer finds any.

A stock LSL client asks by multicast, which private outlets must not hear, and once at 127.0.0.1, which
reaches a single listener. So that listener is ours, and passes each question on to the outlets' own ports.
They answer the client directly.
"""

import socket
import sys
import threading
import time
from contextlib import ExitStack, suppress

_HOST = "127.0.0.1"
_QUESTION = b"LSL:shortinfo"
_REPEAT_SECONDS = 0.1  # a client asks once for each of its network adapters


def question_id(ports: range) -> str:
    """What our own search signs its questions with. It asks these ports itself, and needs no relay."""
    return f"affectstream-{ports.start}-{ports.stop}"


def start_relay(shared_port: int, ports: range) -> bool:
    """Pass questions on for as long as this process lives. Return whether the port could be had."""
    with suppress(OSError), ExitStack() as stack:
        # Two sockets, as Windows reports each closed port as an error in receiving.
        listener, sender = (stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in range(2))
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        if sys.platform == "darwin":
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEPORT, 1)
        listener.bind((_HOST, shared_port))
        sender.bind((_HOST, 0))
        threading.Thread(target=_relay, args=(listener, sender, ports), name="relay", daemon=True).start()
        stack.pop_all()
        return True
    return False


def _relay(listener: socket.socket, sender: socket.socket, ports: range) -> None:
    last, passed_at, ours = b"", 0.0, question_id(ports).encode()
    while True:
        question = listener.recv(65536)
        repeated = question == last and time.monotonic() - passed_at < _REPEAT_SECONDS
        if question.startswith(_QUESTION) and not (repeated or ours in question):
            with suppress(OSError):
                for port in ports:
                    sender.sendto(question, (_HOST, port))
            last, passed_at = question, time.monotonic()
