"""The second half of the loop: place each window in its clip, read it out, and write the tables."""

import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace

from affectstream.clips.tracker import Span
from affectstream.clips.windows import NO_CLIP, REST
from affectstream.features.extractor import Window
from affectstream.live.acquisition import Batch
from affectstream.live.following import ClipFollower
from affectstream.live.labeller import Labeller
from affectstream.live.status import Readout, Signal
from affectstream.session import tables
from affectstream.session.writer import SessionWriter

Publisher = Callable[[Readout, float | None], float | None]  # takes the last sample's time; gives the latency

_KEPT_READOUTS = 600
_SAVE_SECONDS = 5.0


class Decoding:
    """Without a labeller it only follows the clips and the signal, as in a capture."""

    def __init__(
        self,
        follower: ClipFollower,
        labeller: Labeller | None,
        writer: SessionWriter,
        sfreq: float,
        publish: Publisher | None,
    ) -> None:
        self.labeller = labeller
        self.signal: Signal | None = None
        self.readouts: deque[Readout] = deque(maxlen=_KEPT_READOUTS)
        self.failure: str | None = None
        self.failures = self.scored = self.right = 0
        self._follower = follower
        self._writer = writer
        self._sfreq = sfreq
        self._publish = publish
        self._span: Span | None = None
        self._fresh_from = self._learned_until = 0
        self._saved_at = -_SAVE_SECONDS

    def take(self, batch: Batch) -> None:
        for happening in batch.happenings:
            self._follower.add(happening)
        for window in batch.windows:
            self._take_window(
                window, batch.origin + window.start, batch.origin + window.stop, batch.timestamp
            )
        if batch.windows:
            self._write_events(batch.origin + batch.windows[-1].stop)

    def finish(self, count: int) -> None:
        self._follower.finish(count)
        self._write_events(count)
        if self.labeller:
            self.labeller.follow(None)
            self._save_decoder(self.labeller)

    def _take_window(self, window: Window, start: int, stop: int, timestamp: float | None) -> None:
        onset, end = start / self._sfreq, stop / self._sfreq
        self._follower.advance(stop)
        span = self._follower.span_at(onset, end)
        # The run of windows that do not overlap starts again with each clip, so that none of it is wasted.
        if span and span is not self._span:
            self._span, self._fresh_from = span, self._learned_until
        fresh = start >= self._fresh_from
        learned = self.labeller is not None and self._read_out(
            self.labeller, window, onset, span, fresh, timestamp
        )
        self.signal = Signal(window.band_entropy, window.faults, window.artefact)
        if fresh:
            self._fresh_from = stop
            if span or learned:
                self._learned_until = stop
            clip = NO_CLIP if span is None else span.number if span.kind == "clip" else REST
            self._writer.windows.append(tables.window_line(onset, clip, window))

    def _read_out(
        self,
        labeller: Labeller,
        window: Window,
        onset: float,
        span: Span | None,
        fresh: bool,
        sent: float | None,
    ) -> bool:
        try:
            readout = labeller.read(window, onset, span, fresh)
            self._deliver(readout, sent, labeller.classes)
            labeller.learn()
            if readout.learned and time.monotonic() - self._saved_at >= _SAVE_SECONDS:
                self._save_decoder(labeller)
        except Exception as error:  # the recording matters more than any readout
            self.failure = f"The decoder failed ({type(error).__name__}: {error}). Recording goes on."
            self.failures += 1
            return False
        if readout.learned:
            self.failure = None
        return readout.learned

    def _deliver(self, readout: Readout, sent: float | None, classes: tuple[str, ...]) -> None:
        if self._publish:
            readout = replace(readout, latency=self._publish(readout, sent))
        self.readouts.append(readout)
        self._writer.readouts.append(tables.readout_line(readout))
        if readout.true_label in classes:
            self.right += readout.label == readout.true_label
            self.scored += 1

    def _save_decoder(self, labeller: Labeller) -> None:
        self._saved_at = time.monotonic()
        if self._writer.recorder:  # only a recording can be resumed
            self._writer.save_decoder(labeller.decoder.get_state())

    def _write_events(self, count: int) -> None:
        settled, changing = self._follower.take_events(count / self._sfreq)
        self._writer.events.append(tables.event_lines(settled), tail=tables.event_lines(changing))
