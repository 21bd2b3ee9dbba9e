"""One steady clock for the EEG of an XDF file, and each marker's place on it."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from affectstream.recordings.timing import least_step, measure_timing, without_spikes
from affectstream.recordings.xdf_streams import XdfStream
from affectstream.text.phrases import list_names

_LONGEST_CHUNK = 2.0  # seconds; longer ones say too little about when a marker came
_FAR = 60.0  # seconds from the EEG, beyond which markers are taken to be on another clock
_STEP = 1.0  # seconds; a smaller step forward is a loss


class StampClock:
    """`times` (n_samples,) never go back. A step forward is a loss unless the file shows otherwise."""

    def __init__(self, eeg: XdfStream, markers: Sequence[XdfStream]) -> None:
        self._eeg = eeg
        self._stamps, spikes = without_spikes(eeg.stamps)
        self.times = self._stamps.copy()
        self.rate = measure_timing(self.times).rate
        self._period = 1 / (self.rate or eeg.sfreq or 1.0)
        self.notes: list[str] = []
        if spikes:
            self.notes.append(f"Stray time stamps at {self._places(spikes)} were mended; no sample is lost.")
        steps = np.diff(self.times, prepend=self.times[0])
        if back := np.flatnonzero(steps < -least_step(steps)).tolist():
            self._close(back, "back")
        self.gaps = measure_timing(self.times).gaps
        if forward := self._false_losses(markers):
            self._close(forward, "forward")
        self.gaps = {sample: lost for sample, lost in self.gaps.items() if sample not in forward}
        for sample in eeg.joins:
            self.gaps[sample] = max(0.0, self.times[sample] - self.times[sample - 1] - self._period)
        losses = [sample for sample, lost in self.gaps.items() if lost > _STEP and sample not in eeg.joins]
        if losses and markers:
            self.notes.append(
                f"The time stamps jump forward at {self._places(losses)}. That was taken for lost samples, "
                "and later markers follow the stamps."
            )
        self._shifts = self.times - self._stamps
        self.times = np.maximum.accumulate(self.times)

    def marker_times(self, stream: XdfStream) -> NDArray[np.float64]:
        """The stream's stamps, with each step that they took together with the EEG's undone."""
        stamps, shifts = stream.stamps, self._shifts
        if np.abs(shifts).max() < _STEP / 4:
            return stamps
        if (near := self._written_at(stream)) is not None:
            stepped = stamps + shifts[near]
            is_closer = np.abs(stepped - self.times[near]) < np.abs(stamps - self.times[near])
            return np.where(is_closer, stepped, stamps)
        back = np.flatnonzero(np.diff(stamps) < -_STEP) + 1
        ours = np.flatnonzero(np.diff(shifts) > _STEP) + 1
        times = stamps.copy()
        if len(back) == len(ours):
            for marker, sample in zip(back, ours, strict=True):
                times[marker:] = stamps[marker:] + shifts[sample]
        return times

    def is_on_another_clock(self, times: NDArray[np.float64]) -> bool:
        return bool(((times < self.times[0] - _FAR) | ~(times < self.times[-1] + _FAR)).all())

    def proven_offset(self, stream: XdfStream, times: NDArray[np.float64]) -> float | None:
        """What to add to a stream's times, if the order in which the chunks were written shows it."""
        near = self._written_at(stream)
        if near is None or len(near) < 2:
            return None
        offsets = self.times[near] - times
        middle = float(np.median(offsets))
        return middle if np.percentile(np.abs(offsets - middle), 90) < _LONGEST_CHUNK else None

    def _written_at(self, stream: XdfStream) -> NDArray[np.int64] | None:
        """The EEG sample before each marker in the file. None unless they were written in turn."""
        chunks = self._eeg.chunks
        after = np.searchsorted(chunks, stream.chunks)
        between = (after > 0) & (after < len(chunks))
        seconds = len(chunks) / (np.count_nonzero(np.diff(chunks)) + 1) * self._period
        if between.mean() < 0.5 or seconds > _LONGEST_CHUNK or len(np.unique(after)) < min(2, len(after)):
            return None
        return np.maximum(after - 1, 0)

    def _false_losses(self, markers: Sequence[XdfStream]) -> list[int]:
        """The steps forward that only the EEG's stamps took, as another clock in the file shows."""
        jumps = {at: lost for at, lost in self.gaps.items() if lost > _STEP and at not in self._eeg.joins}
        own = [stream for stream in markers if not self.is_on_another_clock(stream.stamps)]
        if not jumps:
            return []
        for stream in own:
            if (near := self._written_at(stream)) is not None:
                return [at for at, lost in jumps.items() if self._leads_by(stream, near, at, lost)]
        stamps = np.concatenate([[self.times[0]], *(stream.stamps for stream in own)])
        measured = self._eeg.clock_times
        for chosen in (*([at] for at in sorted(jumps, key=jumps.__getitem__)[::-1][:20]), list(jumps)):
            lost, first = sum(jumps[at] for at in chosen), chosen[0]
            end = self.times[-1] - lost
            if stamps.max() > end + _STEP:
                continue
            if len(measured) > 2:  # the recording ended soon after the clocks were last compared
                interval = float(np.median(np.diff(measured)))
                if -_STEP < end - measured[-1] < interval + _STEP < self.times[-1] - measured[-1]:
                    return chosen
            if lost > end - self.times[first - 1] and np.count_nonzero(stamps > self.times[first - 1]) > 1:
                return chosen  # every later marker would otherwise lie in the break
        return []

    def _leads_by(self, stream: XdfStream, near: NDArray[np.int64], sample: int, seconds: float) -> bool:
        leads = self.times[near] - stream.stamps
        before, after = leads[near < sample][-5:], leads[near >= sample][:5]
        change = np.median(after) - (np.median(before) if len(before) else 0.0) if len(after) else 0.0
        return bool(abs(change - seconds) < min(seconds / 3, _LONGEST_CHUNK))

    def _close(self, samples: list[int], way: str) -> None:
        at = np.array(samples)
        sizes = self.times[at] - self.times[at - 1] - self._period
        shifts = np.zeros(len(self.times))
        shifts[at] = sizes
        self.times -= np.cumsum(shifts)
        self.notes.append(
            f"The EEG's time stamps step {way} by {np.abs(sizes).max():.4g} s at {self._places(samples)} "
            "while its samples run on. The step was undone, so that the markers keep their places."
        )

    def _places(self, samples: list[int]) -> str:
        return list_names((f"{sample * self._period:.1f} s" for sample in samples), 4)
