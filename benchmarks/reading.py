"""Reading a one-hour, 66-channel, 1000 Hz, 32-bit `.cnt` in 4 s blocks of float32 µV, beside MNE."""

import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from itertools import repeat
from pathlib import Path

import mne
import numpy as np

from affectstream.features.channels import SEED_CHANNELS
from affectstream.recordings.file_source import FileSource
from benchmarks.processes import workplace, write_cnt

CHANNELS = (*SEED_CHANNELS, "M1", "M2", "VEO", "HEO")
BLOCK, N_BLOCKS = 4000, 900


def ours(path: Path) -> Iterator[np.ndarray]:
    source = FileSource(path)
    while chunk := source.read():
        yield chunk.samples


def with_mne(path: Path) -> Iterator[np.ndarray]:
    with warnings.catch_warnings(action="ignore"):
        raw = mne.io.read_raw_cnt(path, data_format="int32", verbose="error")
    for start in range(0, raw.n_times, BLOCK):
        yield (raw.get_data(start=start, stop=start + BLOCK).T * 1e6).astype(np.float32)


def measure(read: Callable[[Path], Iterator[np.ndarray]], path: Path) -> tuple[float, float]:
    """Return CPU seconds, and the most MB allocated at once."""
    started = time.process_time()
    assert sum(map(len, read(path))) == BLOCK * N_BLOCKS
    seconds = time.process_time() - started
    tracemalloc.start()
    sum(map(len, read(path)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 1e6


def main() -> None:
    block = np.random.default_rng(0).normal(0, 20, (BLOCK, len(CHANNELS)))
    with workplace() as folder:
        path = write_cnt(folder / "hour.cnt", repeat(block, N_BLOCKS), CHANNELS)
        np.testing.assert_allclose(next(ours(path)), next(with_mne(path)), rtol=1e-6)
        results = {"affectstream": measure(ours, path), "MNE": measure(with_mne, path)}
    for name, (seconds, peak) in results.items():
        ratio = seconds / results["affectstream"][0]
        print(f"{name:12}  {seconds:5.2f} s of CPU  {ratio:4.1f}×  {peak:4.0f} MB")


if __name__ == "__main__":
    main()
