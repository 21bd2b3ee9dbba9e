"""What the samples of a .cnt file reveal that its header does not: their width, and where they stop."""

from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

_PROBES = 24
_PROBE_FRAMES = 256
_PROBE_VALUES = 16_384
_MIN_STEPS = 16
_DEAD_LEVELS = (0, -(2**15), 2**15 - 1)  # switched off, or at a rail
_RANDOM_STEP = 2**14  # mean size of a step between random 16-bit numbers


def sample_width(file: BinaryIO, start: int, end: int, n_channels: int) -> int | None:
    """Return 2 or 4 bytes, or None if the samples in bytes [start, end) do not tell."""
    frame_bytes = 4 * n_channels
    n_frames = (end - start) // frame_bytes
    length = min(n_frames, _probe_frames(n_channels))
    firsts = np.unique(np.linspace(0, n_frames - length, _PROBES).astype(np.int64)).tolist()
    votes = [_vote(_frames(file, start + first * frame_bytes, length, n_channels, 4)) for first in firsts]
    narrow, wide = votes.count(2), votes.count(4)
    if narrow > 2 * wide:
        return 2
    return 4 if wide > 2 * narrow else None


def signal_stops(file: BinaryIO, start: int, at: int, end: int, n_channels: int, width: int) -> bool:
    """Whether the bytes from `at` on jump about as no amplifier's output does, unlike those before."""
    frame_bytes = width * n_channels
    n_before = min((at - start) // frame_bytes, _probe_frames(n_channels))
    n_after = min((end - at) // frame_bytes, _probe_frames(n_channels))
    if n_before < 2 or n_after < 1:
        return False
    frames = _frames(file, at - n_before * frame_bytes, n_before + n_after, n_channels, width)
    steps = np.abs(np.diff(frames, axis=0))
    wild = max(16 * np.percentile(steps[: n_before - 1], 95), 2 ** (8 * width) / 64)
    return bool((steps[n_before - 1 :] > wild).mean() > 0.2)


def _vote(words: NDArray[np.int64]) -> int | None:
    """Judge (n_frames, n_channels) words by how their halves move from frame to frame.

    In 16-bit data the halves are two channels, and move alike. In 32-bit data the high half moves only when
    the low half overflows, so it moves far less, whatever the gain and the DC offset. A file of one or two
    channels, one of them all but flat, can be misjudged.
    """
    steps = np.diff(words, axis=0)
    steps = steps[steps != 0]
    if len(steps) < _MIN_STEPS:
        return None
    low = (steps + 2**15) % 2**16 - 2**15
    high, low = np.abs((steps - low) >> 16), np.abs(low)
    if _could_be_random(low):
        return 4 if high.mean() < 0.5 * _RANDOM_STEP else None
    high_leads = (high >= low).mean()
    high_moves_alone = ((high > 0) & (low < _RANDOM_STEP / 8)).mean()
    if high_leads > 0.15 or high_moves_alone > 0.4:
        return 2
    return 4 if high_leads < 0.05 and not _could_be_mostly_dead(words) else None


def _could_be_random(steps: NDArray[np.int64]) -> bool:
    """A pure tone repeats a few steps, and the mean of a few strays further."""
    margin = np.clip(2 / np.sqrt(np.count_nonzero(np.bincount(steps))), 0.15, 0.7)
    return bool(steps.mean() > (1 - margin) * _RANDOM_STEP)


def _could_be_mostly_dead(words: NDArray[np.int64]) -> bool:
    """A few live 16-bit channels, each beside a dead one, look like 32 bits. Each shows twice in a frame."""
    half, odd = divmod(words.shape[1], 2)
    live, high = np.ptp(words, axis=0) > 0, words >> 16
    if odd or live.sum() > max(2, half):
        return False
    is_dead = np.isin(high, _DEAD_LEVELS).all() and not np.ptp(high, axis=0).any()
    return bool(is_dead and (live[:half] == live[half:]).all())


def _probe_frames(n_channels: int) -> int:
    return max(_PROBE_FRAMES, _PROBE_VALUES // n_channels // 8)


def _frames(file: BinaryIO, position: int, n_frames: int, n_channels: int, width: int) -> NDArray[Any]:
    file.seek(position)
    values = np.frombuffer(file.read(n_frames * n_channels * width), f"<i{width}")
    return values.reshape(n_frames, n_channels).astype(np.int64)
