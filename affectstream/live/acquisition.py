"""The first half of the loop: read the source, record it, and cut windows. It waits for nothing else."""

import threading
from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from affectstream.clips.measuring import Columns
from affectstream.features.extractor import FeatureExtractor, Window
from affectstream.live.following import Gap
from affectstream.live.offloading import MeasuredChunk
from affectstream.recordings.source import Chunk, Marker
from affectstream.session.writer import SessionWriter

_RECENT_SECONDS = 10


@dataclass(frozen=True)
class Batch:
    """What one chunk brought. Samples count from the start of the recording."""

    happenings: list[Marker | Gap]
    windows: list[Window]
    origin: int  # the sample that the windows count from
    timestamp: float | None


class Acquisition:
    def __init__(
        self, extractor: FeatureExtractor, columns: Columns, writer: SessionWriter, first_sample: int
    ) -> None:
        self.count = self._first = self._origin = first_sample
        self.gaps = 0
        self._cut = 0  # windows since the origin
        self._extractor = extractor
        self._columns = columns
        self._writer = writer
        self._recent: deque[NDArray[np.float32]] = deque()
        self._recent_start = first_sample
        self._lock = threading.Lock()

    def take(self, chunk: Chunk) -> Batch | None:
        happenings: list[Marker | Gap] = []
        if chunk.gap is not None and self.count:
            happenings.append(self._break(chunk.gap))
        for marker in chunk.markers:
            marker = Marker(max(0, marker.sample) + self._first, marker.text, marker.duration)
            happenings.append(marker)
            if self._writer.recorder:
                self._writer.recorder.mark(marker)
        windows = []
        if isinstance(chunk, MeasuredChunk):
            self.count += len(chunk.samples)
            windows = list(chunk.windows)
        elif len(chunk.samples):
            self._writer.write_samples(chunk.samples)
            eeg = chunk.samples[:, self._columns]
            self._remember(eeg[:, : len(self._extractor.channels)])  # less any reference channels
            windows = self._extractor.push_windows(eeg)
            self._cut += len(windows)
        return Batch(happenings, windows, self._origin, chunk.timestamp) if happenings or windows else None

    @property
    def due(self) -> int:
        """How many samples the source will have given when the next window is full."""
        extractor = self._extractor
        stop = round((self._cut * extractor.step + extractor.window) * extractor.sfreq)
        return self._origin - self._first + stop

    def samples_since(self, count: int) -> tuple[NDArray[np.float32], int]:
        parts = [np.empty((0, len(self._extractor.channels)), np.float32)]
        with self._lock:
            newest = start = self.count
            for samples in reversed(self._recent):
                if start <= count:
                    break
                start -= len(samples)
                parts.append(samples[max(0, count - start) :])
        return np.concatenate(parts[::-1]), newest

    def _break(self, seconds: float) -> Gap:
        self.gaps += 1
        self._extractor.reset()
        self._origin, self._cut = self.count, 0
        if self._writer.recorder:
            self._writer.recorder.start_segment(self.count)
        return Gap(self.count, seconds)

    def _remember(self, eeg: NDArray[np.float32]) -> None:
        with self._lock:
            self._recent.append(eeg)
            self.count += len(eeg)
            while (
                self.count - self._recent_start - len(self._recent[0])
                >= _RECENT_SECONDS * self._extractor.sfreq
            ):
                self._recent_start += len(self._recent.popleft())
