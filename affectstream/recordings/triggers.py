"""Turn a trigger channel into markers."""

import numpy as np
from numpy.typing import ArrayLike

from affectstream.recordings.source import Marker

_LINES = 0xFFFF  # BioSemi keeps amplifier status in the bits above
_HIGH_BYTE = 0xFF00  # set on Neuroscan, and wherever unused lines are pulled up
_LOW_BYTE = 0x00FF


class TriggerDecoder:
    """Gives a marker, with the code as its text, wherever the channel changes to a code other than idle.

    Idle is 0, -1, 0xFF00 or 0xFFFF. A channel that starts at 255 has its lines pulled up, and idles there.
    """

    def __init__(self) -> None:
        self._seen = 0
        self._code = 0
        self._idle = 0
        self._value = np.nan

    def push(self, values: ArrayLike) -> list[Marker]:
        """`values` is (n_samples,), unscaled. Marker samples count from the first value ever pushed."""
        values = np.asarray(values)
        first = self._seen
        self._seen += len(values)
        if not (values != self._value).any():
            return []
        self._value = values[-1]
        known = np.flatnonzero(np.abs(values.astype(np.float64)) < 2.0**53)  # a NaN changes nothing
        if not len(known):
            return []
        codes = _codes(values[known])
        if first == 0 and codes[0] == _LOW_BYTE:
            self._idle = _LOW_BYTE
        onsets = (np.diff(codes, prepend=self._code) != 0) & (codes != 0) & (codes != self._idle)
        self._code = int(codes[-1])
        return [Marker(first + int(known[i]), str(codes[i])) for i in np.flatnonzero(onsets)]


def _codes(values: np.ndarray) -> np.ndarray:
    codes = np.rint(values.astype(np.float64)).astype(np.int64) & _LINES
    codes[codes == _LINES] = 0
    return np.where(codes >= _HIGH_BYTE, codes & _LOW_BYTE, codes)
