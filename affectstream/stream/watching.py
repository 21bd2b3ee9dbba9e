"""Watch a live source for a while, and measure how it behaves."""

import time
from collections import Counter
from contextlib import closing
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from affectstream.errors import UserError
from affectstream.recordings.source import Source, SourceInfo
from affectstream.recordings.stream_header import channel_field
from affectstream.recordings.units import variation
from affectstream.settings.source import SourceSettings
from affectstream.stream.connect import is_neuroscan, open_source
from affectstream.stream.lsl.clock import now
from affectstream.stream.lsl.discovery import Search, Stream
from affectstream.stream.lsl.inlet import Inlet

_SETTLING = 0.5  # seconds; what was held back while the source opened comes in one rush
_SIZE_SECONDS = 2.0


class Pace(NamedTuple):
    rate: float  # Hz
    jitter: float  # seconds: the standard deviation about a steady rate
    worst: float


@dataclass
class Watch:
    stream: Stream | None = None  # for LSL
    units: Counter[str] = field(default_factory=Counter)  # as the channels declare them
    refusal: str | None = None  # why `live` would not take it as it is
    info: SourceInfo | None = None
    n_samples: int = 0
    seconds: float = 0.0
    chunk_size: float = 0.0  # the median
    by_arrival: Pace | None = None
    by_stamps: Pace | None = None
    age: float = 0.0  # median seconds from a chunk's last timestamp to its arrival
    gaps: list[float] = field(default_factory=list)
    markers: Counter[str] = field(default_factory=Counter)
    sizes: np.ndarray | None = None  # (n_eeg_channels,): change over 25 ms in µV, 0 if flat
    problems: list[str] = field(default_factory=list)


def watch(settings: SourceSettings, seconds: float) -> Watch:
    """Raises UserError if the source is not found. One that is refused is still measured, if it can be."""
    result = Watch()
    if not is_neuroscan(settings.stream):
        with Search() as search:
            result.stream = stream = search.choose(settings.stream, settings.timeout)
        with closing(Inlet(stream)) as inlet:
            result.units.update(channel_field(inlet.description(), stream.n_channels, "unit"))
        settings = settings.model_copy(update={"stream": stream.uid[:8]})
    try:
        source = open_source(settings)
    except UserError as refusal:
        if result.stream is None:
            raise
        result.refusal = str(refusal)
        # Settings that are given are trusted, so with these nothing is refused for its size or its rate.
        given = {"scale": settings.scale or 1.0, "sfreq": settings.sfreq or result.stream.sfreq or None}
        try:
            source = open_source(settings.model_copy(update=given))
        except UserError:
            return result
    with closing(source):
        _measure(source, seconds, result)
    return result


def _measure(source: Source, seconds: float, result: Watch) -> None:
    began = time.monotonic()
    rows = []  # for each chunk: its stretch between gaps, size, last sample, timestamp and arrival
    recent = np.empty((0, len(source.info.channels)), np.float32)
    while time.monotonic() - began < seconds and (chunk := source.read(0.1)) is not None:
        arrival = now()
        result.markers.update(marker.text for marker in chunk.markers)
        if chunk.gap is not None:
            result.gaps.append(chunk.gap)
        if (problem := source.problem) and problem not in result.problems:
            result.problems.append(problem)
        if size := len(chunk.samples):
            result.n_samples += size
            if len(recent) < _SIZE_SECONDS * source.info.sfreq:
                recent = np.concatenate((recent, chunk.samples))
            if time.monotonic() - began > _SETTLING:
                rows.append((len(result.gaps), size, result.n_samples, chunk.timestamp or arrival, arrival))
    result.seconds, result.info = time.monotonic() - began, source.info
    if len(recent):
        result.sizes = variation([recent[:, np.array(source.info.kinds) == "eeg"]], source.info.sfreq)
    if rows:
        stretches, sizes, counts, stamps, arrivals = np.array(rows).T
        result.chunk_size, result.age = float(np.median(sizes)), float(np.median(arrivals - stamps))
        result.by_arrival, result.by_stamps = (fit_pace(stretches, counts, at) for at in (arrivals, stamps))


def fit_pace(stretches: np.ndarray, counts: np.ndarray, times: np.ndarray) -> Pace | None:
    """One rate for all stretches, so that a gap does not lower it. Each array is (n_chunks,)."""
    _, which, lengths = np.unique(stretches, return_inverse=True, return_counts=True)
    x, y = (values - (np.bincount(which, values) / lengths)[which] for values in (counts, times))
    if len(x) - len(lengths) < 2 or not x @ y > 0:
        return None
    period = x @ y / (x @ x)
    errors = y - period * x
    return Pace(float(1 / period), float(errors.std()), float(np.abs(errors).max()))
