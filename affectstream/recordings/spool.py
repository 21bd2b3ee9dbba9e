"""Samples of a format that can only be parsed from start to end. Long ones go to a temporary file."""

import threading
import weakref
from dataclasses import dataclass
from tempfile import SpooledTemporaryFile
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

_IN_MEMORY_BYTES = 32 * 2**20


class Spool:
    def __init__(self, n_channels: int, dtype: DTypeLike) -> None:
        self.n_channels, self.dtype, self.n_samples = n_channels, np.dtype(dtype), 0
        self._file = SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        self._lock = threading.Lock()
        weakref.finalize(self, self._file.close)

    def __deepcopy__(self, memo: object) -> "Spool":
        """A copy of a Raw shares it, as it would share a file."""
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return _filled, (self.read(0, self.n_samples),)

    def append(self, values: NDArray[Any]) -> None:
        """`values` is (n_samples, n_channels). All are appended before any is read."""
        self._file.write(values.astype(self.dtype, copy=False).tobytes())
        self.n_samples += len(values)

    def read(self, start: int, stop: int) -> NDArray[Any]:
        frame_bytes = self.n_channels * self.dtype.itemsize
        with self._lock:
            self._file.seek(start * frame_bytes)
            content = self._file.read((stop - start) * frame_bytes)
        return np.frombuffer(content, self.dtype).reshape(-1, self.n_channels)


@dataclass(frozen=True)
class SpooledSamples:
    spool: Spool
    gains: NDArray[np.float64]  # (n_channels,)

    def read(self, start: int, stop: int, dtype: DTypeLike) -> NDArray[Any]:
        with np.errstate(over="ignore", invalid="ignore"):
            return (self.spool.read(start, stop) * self.gains).astype(dtype, copy=False)


def _filled(values: NDArray[Any]) -> Spool:
    spool = Spool(values.shape[1], values.dtype)
    spool.append(values)
    return spool
