"""The second half of the loop: place each window in its clip, read it out, and write the tables."""

import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace

from affectstream.clips.placing import Place
from affectstream.features.extractor import Window
from affectstream.live.acquisition import Batch
from affectstream.live.following import ClipFollower
from affectstream.live.labeller import Labeller
from affectstream.live.recognising import Recogniser
from affectstream.live.status import Signal
from affectstream.live.tally import Tally
from affectstream.session import cells, tables
from affectstream.session.events import event_lines
from affectstream.session.readout import Readout
from affectstream.session.writer import SessionWriter
from affectstream.text.phrases import list_names

Publisher = Callable[[Readout, float | None], float | None]  # takes the last sample's time; gives the latency

_KEPT_READOUTS = 600
_SAVE_SECONDS = 5.0


@dataclass(frozen=True)
class Reader:
    """What a run with a calibration has, and a capture lacks."""

    labeller: Labeller
    recogniser: Recogniser
    tally: Tally
    publish: Publisher | None


class Decoding:
    """Without a reader it only follows the clips and the signal, as in a capture."""

    def __init__(
        self, follower: ClipFollower, reader: Reader | None, writer: SessionWriter, sfreq: float
    ) -> None:
        self.signal: Signal | None = None
        self.readouts: deque[Readout] = deque(maxlen=_KEPT_READOUTS)
        self.failure: str | None = None
        self.failures = 0
        self._follower, self._reader, self._writer, self._sfreq = follower, reader, writer, sfreq
        self._bad_references: tuple[str, ...] = ()
        self._listener: Callable[[Readout], None] | None = None
        self._lock = threading.Lock()
        self._saved_at = -_SAVE_SECONDS

    @property
    def problems(self) -> tuple[str | None, ...]:
        names = list_names(self._bad_references)
        return self.failure, names and f"The reference {names} is bad. Check that electrode."

    def listen(self, listener: Callable[[Readout], None]) -> None:
        """Give `listener`, which must not block, the readouts that are still kept and every later one."""
        with self._lock:
            for readout in self.readouts:
                listener(readout)
            self._listener = listener

    def take(self, batch: Batch) -> None:
        for happening in batch.happenings:
            self._follower.add(happening)
        for window in batch.windows:
            self._take_window(window, batch.origin, batch.timestamp)
        if batch.windows:
            self._write_events(batch.origin + batch.windows[-1].stop)

    def finish(self, count: int) -> None:
        self._follower.finish(count)
        self._write_events(count)
        if self._reader:
            self._reader.labeller.finish()
            self._reader.recogniser.check()
            self._reader.tally.end_clip()
            self._save_decoder(self._reader.labeller)

    def _take_window(self, window: Window, origin: int, sent: float | None) -> None:
        onset = (origin + window.start) / self._sfreq
        place = self._follower.place(origin + window.start, origin + window.stop)
        readout = self._read_out(self._reader, window, onset, place, sent) if self._reader else None
        artefact = readout.artefact if readout else window.artefact or place.spoilt
        self.signal = Signal(window.band_entropy, window.faults, artefact)
        self._bad_references = window.bad_references
        if place.fresh:
            self._writer.windows.append(tables.window_line(onset, place.number, window, artefact))

    def _read_out(
        self, reader: Reader, window: Window, onset: float, place: Place, sent: float | None
    ) -> Readout | None:
        try:
            readout = reader.labeller.read(window, onset, place)
            if reader.publish:
                readout = replace(readout, latency=reader.publish(readout, sent))
            self._deliver(readout)
            reader.labeller.learn()
            reader.recogniser.add(onset, place, window)
            reader.tally.add(readout, place)
            if readout.learned and time.monotonic() - self._saved_at >= _SAVE_SECONDS:
                self._save_decoder(reader.labeller)
        except Exception as error:  # the recording matters more than any readout
            self.failure = f"The decoder failed ({type(error).__name__}: {error}). Recording goes on."
            self.failures += 1
            return None
        if readout.learned:
            self.failure = None
        return readout

    def _deliver(self, readout: Readout) -> None:
        with self._lock:
            self.readouts.append(readout)
            if self._listener:
                self._listener(readout)
        self._writer.readouts.append(cells.line(tables.readout_cells(readout)))

    def _save_decoder(self, labeller: Labeller) -> None:
        self._saved_at = time.monotonic()
        if self._writer.recorder:  # only a recording can be resumed
            self._writer.save_decoder(labeller.get_state())

    def _write_events(self, count: int) -> None:
        settled, changing = self._follower.take_events(count / self._sfreq)
        self._writer.events.append(event_lines(settled), tail=event_lines(changing))
