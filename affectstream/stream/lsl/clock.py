"""The LSL clock, and timestamps that were taken on another one."""

import time

from affectstream.stream.lsl.library import lib

_LATEST = 30.0  # seconds; a timestamp older than this on arrival is on another clock
_EARLIEST = 10.0
_DAY = 86_400.0


def now() -> float:
    """Seconds on this computer's LSL clock."""
    return lib.lsl_local_clock()


def stream_shift(stamp: float, correction: float) -> float:
    """What to add, beyond LSL's `correction`, to the timestamps of a stream whose `stamp` just arrived."""
    arrival = now()
    for shift in _usual_shifts(correction):
        if abs(stamp + correction + shift - arrival) < _LATEST:
            return shift
    return arrival - stamp - correction


def _usual_shifts(correction: float) -> tuple[float, ...]:
    """For the LSL clock and the wall clock. Another computer's wall clock may be seconds off, so not that."""
    return (0.0,) if correction else (0.0, now() - time.time())


class MarkerClock:
    """Finds out from its first marker which clock a marker stream uses."""

    def __init__(self) -> None:
        self.correction = 0.0  # LSL's estimate for the sender's computer
        self._shift: float | None = None
        self._own_offset = float("inf")

    def to_local(self, stamp: float, arrival: float, eeg_shift: float, eeg_lead: float) -> float:
        """`eeg_shift` is the EEG's `stream_shift`; `eeg_lead` how far it has outrun the clock."""
        corrected = stamp + self.correction
        if self._shift is None and self._own_offset == float("inf"):
            # EEG that is sent faster than real time is stamped into the past or future, as are its markers.
            low = arrival - _LATEST - max(eeg_lead, 0.0)
            high = arrival + (_DAY if eeg_lead > 1 else _EARLIEST)
            shifts = (eeg_shift, *_usual_shifts(self.correction))
            self._shift = next((shift for shift in shifts if low < corrected + shift < high), None)
        if self._shift is not None:
            return corrected + self._shift
        self._own_offset = min(self._own_offset, arrival - stamp)  # the promptest marker tells the most
        return stamp + self._own_offset
