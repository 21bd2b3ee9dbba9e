"""What every source of samples looks like to the rest of the product."""

from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np
from numpy.typing import NDArray

SourceState = Literal["receiving", "silent", "reconnecting", "ended"]


@dataclass(frozen=True)
class SourceInfo:
    name: str
    sfreq: float
    channels: tuple[str, ...]  # as the source spells them, no two alike
    kinds: tuple[str, ...]  # one per channel: eeg, eog, ecg, emg, stim or misc
    origin: str  # lsl, file, scan, curry or simulator
    simulated: bool = False
    notes: tuple[str, ...] = ()  # what was repaired or assumed, for the user to read
    bads: tuple[str, ...] = ()  # channels that the file marks as bad


@dataclass(frozen=True)
class Marker:
    sample: int  # counted from the first sample that the source delivered; gaps add nothing
    text: str
    duration: float = 0.0  # seconds; 0 when the marker does not say


@dataclass(frozen=True)
class Chunk:
    samples: NDArray[np.float32]  # (n_samples, n_channels) in µV; the receiver may keep it; may be empty
    markers: tuple[Marker, ...] = ()  # never ahead of the samples, but a late one points into the past
    gap: float | None = None  # seconds lost just before the first sample
    timestamp: float | None = None  # LSL clock at the last sample, for a live source


class Source(Protocol):
    """One thread reads; any thread may look at `state` and `problem`."""

    @property
    def info(self) -> SourceInfo: ...

    @property
    def state(self) -> SourceState: ...

    @property
    def problem(self) -> str | None:
        """What is wrong at this moment, in words for the user."""

    def read(self, timeout: float) -> Chunk | None:
        """Return as soon as there are samples, an empty chunk after `timeout`, or None at the end."""

    def mark(self, text: str, timestamp: float) -> None:
        """From any thread: add a marker at a time on the LSL clock. `read` delivers it with its sample."""

    def close(self) -> None: ...
