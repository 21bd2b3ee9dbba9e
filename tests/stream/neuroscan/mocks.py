"""SCAN and CURRY servers on a free port of 127.0.0.1. They share no code with the clients."""

import queue
import socket
import struct
import threading
import time
from contextlib import suppress

import numpy as np

LABELS = ("FP1", "FZ", "CZ", "O1", "VEO")
HANG_UP = object()


class MockServer:
    """Answers requests, and sends what `play` is given once a client has asked for data."""

    scheme = ""
    header_size = 0
    start_request = ()

    def __init__(self, piece=None, address=("127.0.0.1", 0)):
        self.requests = []
        self.replies = {}  # request -> bytes in place of the usual reply
        self.hung_up = threading.Event()
        self._piece = piece
        self._outbox = queue.Queue()
        self._closed = False
        self._listener = socket.create_server(address)
        self._listener.settimeout(0.01)
        self.port = self._listener.getsockname()[1]
        self.url = f"{self.scheme}://{address[0]}:{self.port}"
        self._thread = threading.Thread(target=self._serve)
        self._thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._closed = True
        self._thread.join()
        self._listener.close()

    def play(self, *items):
        """Each item is bytes to send, a function to call, or HANG_UP."""
        for item in items:
            self._outbox.put(item)

    def reply(self, request):
        return b""

    def _serve(self):
        while not self._closed:
            with suppress(OSError):
                client, _ = self._listener.accept()
                try:
                    with client:
                        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                        self._talk(client)
                finally:
                    self.hung_up.set()

    def _talk(self, client):
        pending, streaming = b"", False
        while not self._closed:
            client.settimeout(0.002)
            with suppress(TimeoutError):
                if not (received := client.recv(4096)):
                    return
                pending += received
            while len(pending) >= self.header_size:
                request = struct.unpack(">HH", pending[4:8])
                pending = pending[self.header_size :]
                self.requests.append(request)
                if not self._send(client, self.replies.get(request, self.reply(request))):
                    return
                streaming |= request == self.start_request
            if streaming and not self._outbox.empty() and not self._send(client, self._outbox.get()):
                return

    def _send(self, client, item):
        if item is HANG_UP:
            return False
        if callable(item):
            item = item() or b""
        client.settimeout(30)
        for start in range(0, len(item), self._piece or len(item) or 1):
            client.sendall(item[start : start + (self._piece or len(item))])
            if self._piece:
                time.sleep(0.0002)
        return True


class MockScan(MockServer):
    scheme, header_size, start_request = "scan", 12, (3, 3)

    def __init__(self, *, labels=LABELS, events=1, sfreq=1000, width=4, scale=0.0298, **options):
        self.labels, self.events, self.sfreq, self.width, self.scale = labels, events, sfreq, width, scale
        super().__init__(**options)

    @staticmethod
    def packet(tag, code, request, body=b""):
        return struct.pack(">4sHHI", tag, code, request, len(body)) + body

    def block(self, counts):
        body = np.asarray(counts).astype(f"<i{self.width}").tobytes()
        return self.packet(b"DATA", 2, self.width // 2, body)

    def info(self, n_signals, sfreq):
        body = struct.pack("<6if", 28, n_signals, self.events, 40, sfreq, self.width, self.scale)
        return self.packet(b"DATA", 1, 3, body)

    def reply(self, request):
        if request == (3, 5):
            return self.info(len(self.labels), self.sfreq)
        if request == (3, 1):
            fields = b"".join(f"EEG {label}".encode().ljust(16) for label in self.labels)
            return self.packet(b"DATA", 1, 2, b"0       Participant Name".ljust(256) + fields + bytes(1000))
        return b""


class MockCurry(MockServer):
    scheme, header_size, start_request = "curry", 20, (2, 8)

    def __init__(
        self,
        *,
        labels=LABELS,
        trigger=("Trigger", 3),
        sfreq=1000,
        width=4,
        record=144,
        version=803,
        **options,
    ):
        self.channels = [(label, 1 if label == "VEO" else 0) for label in labels] + (
            [trigger] if trigger else []
        )
        self.sfreq, self.width, self.record, self.version = sfreq, width, record, version
        super().__init__(**options)

    @staticmethod
    def packet(tag, code, request, body=b"", first=0):
        return struct.pack(">4sHHIII", tag, code, request, first, len(body), len(body)) + body

    def block(self, first, samples, dtype="<f4"):
        return self.packet(b"DATA", 2, 1, np.asarray(samples).astype(dtype).tobytes(), first)

    def event_list(self, *events, request=3):
        """Each event is (code, start) or (code, start, end, annotation)."""
        body = b""
        for code, start, *rest in events:
            end, annotation = rest or (start, "")
            text = (annotation + "\0left over").encode("utf-16-le")
            body += struct.pack("<4i520s", code, start + 7, start, end, text)
        return self.packet(b"DATA", 3, request, body)

    def info(self, n_channels, sfreq):
        return self.packet(b"DATA", 1, 2, struct.pack("<6i", 24, n_channels, sfreq, self.width, 1, 1))

    def reply(self, request):
        if request == (2, 1):
            return self.packet(b"DATA", 1, 1, struct.pack("<i", self.version))
        if request == (2, 6):
            return self.info(len(self.channels), self.sfreq)
        if request == (2, 3):
            records = (
                struct.pack("<i80sii", number, f"{label}\0junk".encode("utf-16-le"), kind, 0)
                for number, (label, kind) in enumerate(self.channels)
            )
            return self.packet(
                b"DATA", 1, 4, b"".join(record.ljust(self.record, b"\0") for record in records)
            )
        return b""


def ramp(n_samples, start=0, n_signals=5, idle=0):
    """Each value differs from its neighbours, so a lost or shifted one shows. Triggers come last."""
    signals = np.arange(start, start + n_samples)[:, None] % 200 - 100 + 3 * np.arange(n_signals)
    return np.column_stack([signals, np.full(n_samples, idle)])


def read_until(connection, n_samples, n_markers=0):
    """Return the samples, the markers as (sample, text), and the gaps as {sample: seconds}."""
    samples, markers, gaps = np.empty((0, len(connection.info.channels)), np.float32), [], {}
    deadline = time.monotonic() + 60
    while len(samples) < n_samples or len(markers) < n_markers:
        assert time.monotonic() < deadline
        chunk = connection.read(0.05)
        if chunk.gap is not None:
            gaps[len(samples)] = chunk.gap
        samples = np.concatenate([samples, chunk.samples])
        markers += [(marker.sample, marker.text) for marker in chunk.markers]
        assert all(0 <= sample < len(samples) for sample, _ in markers)
    return samples, markers, gaps
