"""Two ways to get chunks from an inlet: from any program, and exactly from our own publisher.

Their chunks still hold the samples in the stream's own unit and format.
"""

import time
from contextlib import suppress

import numpy as np

from affectstream.errors import UserError
from affectstream.recordings.source import Chunk, Marker
from affectstream.stream.lsl.clock import FIRST_CORRECTION, EegClock
from affectstream.stream.lsl.gaps import GapFinder, UnbrokenRun
from affectstream.stream.lsl.inlet import Inlet
from affectstream.stream.lsl.link import Frame, LinkClient
from affectstream.stream.lsl.steps import StepMender

_PULL_INTERVAL = 0.005  # seconds between pulls from a sender that pushes every sample by itself
_GATHER = 0.04  # seconds of samples that are handed on at once; traces still move smoothly
_UNHURRIED = 0.15  # seconds of samples before the one that is due
_FREE_PULLS = 3  # so that a chunk that arrives in parts is not held up
_TOO_SLOW = 0.7  # of the declared rate
_RATE_SECONDS = 3.0
_FRAME_PATIENCE = 5.0
_CORRECTION_SECONDS = 1.0
_STEP_TOLD = 10.0  # seconds for which a step of the timestamps is shown


class PlainFeed:
    """Any program's stream: gaps, rate and clock are worked out from its timestamps."""

    backlog = 128_000_000  # bytes; the sender does not wait for us

    def __init__(self, inlet: Inlet, sfreq: float, trust_rate: bool) -> None:
        self._inlet, self._sfreq = inlet, sfreq
        self._steps, self._gaps = StepMender(sfreq), GapFinder(sfreq)
        self._next_pull = self._gathered_by = 0.0
        self._clock = EegClock(inlet.stream.address, inlet.correction(FIRST_CORRECTION))
        self._corrected_at = time.monotonic()
        self._complaint: str | None = None
        self.rate_checked = trust_rate
        inlet.subscribe()

    @property
    def shift(self) -> float:
        return self._clock.shift

    @property
    def correction(self) -> float | None:
        return self._clock.correction

    @property
    def problem(self) -> str | None:
        if step := self._steps.recent_step(_STEP_TOLD):
            return (
                f"The time stamps of {self._inlet.stream.name!r} stepped back by {step:.4g} s while its "
                "samples ran on. The step was undone, so that the markers keep their places."
            )
        counted, stamped = self._gaps.seconds_counted, self._gaps.seconds_stamped
        if stamped > _RATE_SECONDS and abs(counted - stamped) > 0.02 * stamped + 0.5:
            # The estimate wanders, and each new wording would be shown and logged as a new problem.
            self._complaint = self._complaint or " ".join(self._wrong_rate())
            return self._complaint
        return None

    def read(self, timeout: float, due: int) -> list[Chunk] | None:
        try:
            samples, stamps = self._gather(timeout, due)
        except ConnectionError:
            nothing = np.empty((0, self._inlet.stream.n_channels))
            if held := self._gaps.push(nothing, np.empty(0), np.inf):
                return self._chunks(held)
            raise
        arrival = time.monotonic()
        if arrival - self._corrected_at > _CORRECTION_SECONDS:
            self._corrected_at = arrival
            if (correction := self._inlet.correction()) is not None:
                self._clock.correction = correction
        if 0 < len(stamps) < 2.5 * _GATHER * self._sfreq:  # more is a backlog, or a sender in a hurry
            self._gathered_by = arrival + _GATHER
        runs = self._gaps.push(samples, self._steps.mend(stamps), arrival)
        self._clock.share_steps(self._steps.undone)
        if len(stamps) < self._inlet.pull_size:
            self._next_pull = max(self._next_pull + _PULL_INTERVAL, arrival - _FREE_PULLS * _PULL_INTERVAL)
        elif runs and runs[0].gap is None and self._inlet.is_overflowing():
            runs[0] = runs[0]._replace(gap=1 / self._sfreq)
        if not self.rate_checked:
            self._judge_rate()
        return self._chunks(runs)

    def change_to(self, inlet: Inlet) -> None:
        """Go on with another connection to the same stream. The timestamps show what was lost."""
        self._inlet.close()
        self._inlet = inlet

    def close(self) -> None:
        self._clock.share_steps((0.0,))
        self._inlet.close()

    def _gather(self, timeout: float, due: int) -> tuple[np.ndarray, np.ndarray]:
        """Sleeping is cheapest. Near the sample that is due, wait in liblsl, which returns as it comes."""
        unhurried = due > _UNHURRIED * self._sfreq
        if (early := (self._gathered_by if unhurried else self._next_pull) - time.monotonic()) > 0:
            time.sleep(early)
        return self._inlet.pull(timeout, 1 if unhurried else max(1, min(due, int(_GATHER * self._sfreq))))

    def _chunks(self, runs: list[UnbrokenRun]) -> list[Chunk]:
        return [Chunk(run.samples, (), run.gap, self._clock.to_local(run.stamps.item(-1))) for run in runs]

    def _judge_rate(self) -> None:
        """Too fast may be a recording in a hurry, so only too slow is refused."""
        counted, stamped = self._gaps.seconds_counted, self._gaps.seconds_stamped
        if counted >= max(_TOO_SLOW * stamped, 0.25):
            self.rate_checked = True
        elif stamped > _RATE_SECONDS:
            raise UserError("\n".join(self._wrong_rate()))

    def _wrong_rate(self) -> tuple[str, str]:
        rate = self._sfreq * self._gaps.seconds_counted / self._gaps.seconds_stamped
        return (
            f"{self._inlet.stream.name!r} should run at {self._sfreq:g} Hz but sends about {rate:.0f} Hz.",
            "Give its true rate with --sfreq, or check the sender for lost samples.",
        )


class LinkedFeed:
    """Our own publisher's stream: the link says what each push holds, so nothing is estimated."""

    backlog = 8_000_000  # bytes; a replay waits for us
    shift = correction = 0.0
    problem = None
    rate_checked = True

    def __init__(self, inlet: Inlet, port: int) -> None:
        self._inlet = inlet
        self._link = LinkClient(port)
        self._samples = np.empty((0, inlet.stream.n_channels), np.float32)
        self._stamps = np.empty(0)
        self._origin: int | None = None  # the publisher's number of our first sample
        try:
            inlet.subscribe()
            self._link.acknowledge()
        except BaseException:
            self._link.close()
            raise

    def read(self, timeout: float, due: int) -> list[Chunk] | None:
        frame = self._link.receive(timeout)
        if frame is None:
            return []
        chunks = None if frame.end else self._take(frame)
        with suppress(OSError):  # the next read reports it, and these samples are good
            self._link.acknowledge()
        return chunks

    def close(self) -> None:
        self._link.close()
        self._inlet.close()

    def _take(self, frame: Frame) -> list[Chunk]:
        if frame.size and not self._fetch(frame):
            if self._origin is None:  # pushed just before liblsl had us down as a reader
                return []
            raise ConnectionError("samples went missing")
        if self._origin is None:
            self._origin = frame.first
        samples, stamps = self._samples[: frame.size], self._stamps[: frame.size]
        self._samples, self._stamps = self._samples[frame.size :], self._stamps[frame.size :]
        markers = tuple(
            Marker(sample - self._origin, text, duration)
            for sample, text, duration in frame.markers
            if sample >= self._origin
        )
        return [Chunk(samples, markers, frame.gap, float(stamps[-1]) if frame.size else None)]

    def _fetch(self, frame: Frame) -> bool:
        """Put the frame's samples first in line. False if they did not all come."""
        while True:
            if len(self._stamps) and self._stamps[0] != frame.stamp:
                older = np.searchsorted(self._stamps, frame.stamp)
                self._samples, self._stamps = self._samples[older:], self._stamps[older:]
                if len(self._stamps) and self._stamps[0] != frame.stamp:
                    return False
            if len(self._stamps) >= frame.size:
                return True
            samples, stamps = self._inlet.pull(
                0.2 if self._origin is None and frame.first else _FRAME_PATIENCE
            )
            if not len(stamps):
                return False
            if len(self._stamps):
                samples = np.concatenate((self._samples, samples))
                stamps = np.concatenate((self._stamps, stamps))
            self._samples, self._stamps = samples, stamps
