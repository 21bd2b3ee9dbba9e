"""A recording that starts again whenever it ends."""

from collections.abc import Callable
from dataclasses import replace

from affectstream.recordings.source import Chunk, Source, SourceState


class LoopedSource:
    """The sample count runs on across the wrap, which is no gap."""

    problem: str | None = None
    state: SourceState = "receiving"

    def __init__(self, open_source: Callable[[], Source]) -> None:
        self._open = open_source
        self._source = open_source()
        self.info = self._source.info
        self._count = 0
        self._origin = 0

    def read(self, timeout: float) -> Chunk | None:
        chunk = self._source.read(timeout)
        if chunk is None and self._count > self._origin:
            self._source.close()
            self._source, self._origin = self._open(), self._count
            chunk = self._source.read(timeout)
        if chunk is None:
            return None
        self._count += len(chunk.samples)
        markers = tuple(replace(marker, sample=marker.sample + self._origin) for marker in chunk.markers)
        return replace(chunk, markers=markers)

    def mark(self, text: str, timestamp: float) -> None:
        self._source.mark(text, timestamp)

    def close(self) -> None:
        self._source.close()
