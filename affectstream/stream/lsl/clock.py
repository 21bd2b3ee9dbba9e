"""The LSL clock, and timestamps that were taken on another one.

A correction is LSL's estimate of what turns another computer's LSL clock into ours. It is None until the
first one comes, which lost packets can put off for long. Until then nothing is decided for good.
"""

import time

from affectstream.stream.lsl.library import lib

FIRST_CORRECTION = 3.0  # seconds worth waiting; liblsl's first try ends after 0.64 s, its second after 2.64 s
_LATEST = 30.0  # seconds; a timestamp older than this on arrival is on another clock
_EARLIEST = 10.0
_DAY = 86_400.0

_eeg_offsets: dict[str, float] = {}  # by the address of the computer that sends it
_eeg_steps: dict[str, tuple[float, ...]] = {}  # likewise


def now() -> float:
    """Seconds on this computer's LSL clock."""
    return lib.lsl_local_clock()


def _usual_shifts(correction: float) -> tuple[float, ...]:
    """For the LSL clock and the wall clock. Another computer's wall clock may be seconds off, so not that."""
    return (0.0,) if correction else (0.0, now() - time.time())


class EegClock:
    """Finds out from its first chunk which clock an EEG stream uses."""

    def __init__(self, address: str, correction: float | None) -> None:
        self.correction = correction
        self._address = address
        self._first_offset: float | None = None  # the first chunk's arrival less its timestamp
        self._least_offset = float("inf")
        self._shift: float | None = None

    @property
    def shift(self) -> float:
        """What is added beyond the correction, because the stream is not on its computer's LSL clock."""
        return self._shift or 0.0

    def share_steps(self, undone: tuple[float, ...]) -> None:
        """Markers from the same computer may have taken the steps that were undone in the EEG."""
        _eeg_steps[self._address] = undone

    def to_local(self, stamp: float) -> float:
        if self._first_offset is None:
            self._first_offset = now() - stamp
        if self.correction is None:  # the promptest chunk tells the most
            offset = self._least_offset = min(self._least_offset, now() - stamp)
        else:
            if self._shift is None:
                rest = self._first_offset - self.correction
                usual = (shift for shift in _usual_shifts(self.correction) if abs(shift - rest) < _LATEST)
                self._shift = next(usual, rest)
            offset = self.correction + self._shift
        _eeg_offsets[self._address] = offset
        return stamp + offset


class MarkerClock:
    """Finds out from its first marker which clock a marker stream uses."""

    def __init__(self, address: str = "", correction: float | None = 0.0) -> None:
        self.correction = correction
        self._address = address
        self._decided = False
        self._shift: float | None = None
        self._own_offset = float("inf")

    def to_local(self, stamp: float, arrival: float, eeg_shift: float, eeg_lead: float) -> float:
        """`eeg_shift` is the EEG's `shift`; `eeg_lead` how far it has outrun the clock."""
        local = self._corrected(stamp, arrival, eeg_shift, eeg_lead)
        stepped = (local + undone for undone in _eeg_steps.get(self._address, (0.0,)))
        return min(stepped, key=lambda time: abs(time - arrival))

    def _corrected(self, stamp: float, arrival: float, eeg_shift: float, eeg_lead: float) -> float:
        # EEG that is sent faster than real time is stamped into the past or future, as are its markers.
        low = arrival - _LATEST - max(eeg_lead, 0.0)
        high = arrival + (_DAY if eeg_lead > 1 else _EARLIEST)
        correction = self.correction
        if correction is None:
            like_eeg = stamp + _eeg_offsets.get(self._address, float("inf"))
            if low < like_eeg < high:
                return like_eeg
        else:
            if not self._decided:
                shifts = (eeg_shift, *_usual_shifts(correction))
                fitting = (shift for shift in shifts if low < stamp + correction + shift < high)
                self._decided, self._shift = True, next(fitting, None)
            if self._shift is not None:
                return stamp + correction + self._shift
        self._own_offset = min(self._own_offset, arrival - stamp)  # the promptest marker tells the most
        return stamp + self._own_offset
