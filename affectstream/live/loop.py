"""The loop: source → features → decoder → readout, with everything written to a session folder.

Acquisition, decoding and writing each have a thread, so the first never waits for a refit or the disk.
"""

import math
import queue
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from affectstream.live import closing
from affectstream.live.acquisition import Batch
from affectstream.live.assembly import assemble
from affectstream.live.opening import EVEN_MIX, notices_for
from affectstream.live.plan import Plan
from affectstream.live.status import Readout, Status
from affectstream.recordings.source import Chunk, Marker, Source
from affectstream.session.manifest import write_manifest
from affectstream.settings.schema import Settings

if TYPE_CHECKING:  # labelling a file does not load liblsl
    from affectstream.live.outlets import Outlets

_POLL = 0.1
_MARK_DELIVERY = 0.5  # seconds that a marker may need to come back from the source with its sample
_BACKLOG = 3600  # batches
_MOST_TROUBLES = 20


class Loop:
    """Call `start`, show it as a `Monitor`, then `wait`. It closes the source when it ends."""

    def __init__(
        self, source: Source, folder: Path, settings: Settings, plan: Plan, outlets: "Outlets | None" = None
    ) -> None:
        self.info, self.folder, self.classes = source.info, folder, plan.classes
        self.losses: list[str] = []  # what went wrong for good; known once it has ended
        self._source, self._plan, self._outlets = source, plan, outlets
        parts = assemble(source, folder, settings, plan, outlets.publish if outlets else None)
        self.manifest, self._acquisition, self._decoding, self._reader, self._tracker, self._writer = parts
        self.channels = self.manifest.channels
        if outlets:
            outlets.describe(self.channels)
        self._settings = settings.decoder
        self._notices = notices_for(settings, plan)
        self._batches: queue.Queue[Batch | None] = queue.Queue(_BACKLOG)
        self._troubles: dict[str, str] = {}  # each problem that came up, and its note
        self._stop_at = math.inf
        self._marked_at = -math.inf
        self._complete = False
        self._started, self._finished = threading.Lock(), threading.Event()

    def start(self) -> None:
        """A second call does nothing, so one that Ctrl-C broke into can be repeated."""
        threading.Thread(target=self._decode, name="decoding", daemon=True).start()

    def stop(self) -> None:
        self._stop_at = min(self._stop_at, self._marked_at + _MARK_DELIVERY)

    def wait(self, timeout: float | None = None) -> bool:
        return self._finished.wait(timeout)

    def mark(self, text: str, timestamp: float | None = None) -> None:
        from affectstream.stream.lsl.clock import now

        timestamp = now() if timestamp is None else timestamp
        self._marked_at = time.monotonic()
        self._source.mark(text, timestamp)
        if self._outlets:
            self._outlets.mark(text, timestamp)

    @property
    def latest(self) -> Readout | None:
        return self._decoding.readouts[-1] if self._decoding.readouts else None

    def readouts(self) -> tuple[Readout, ...]:
        return tuple(self._decoding.readouts)

    def listen(self, listener: Callable[[Readout], None]) -> None:
        self._decoding.listen(listener)

    def samples_since(self, count: int) -> tuple[NDArray[np.float32], int]:
        return self._acquisition.samples_since(count)

    def status(self) -> Status:
        readout, tally = self.latest, self._reader.tally if self._reader else None
        model = self._settings.model
        rated = tally and tally.rated and self._settings.learn_from_ratings
        warmed_up = self.manifest.warm_up is not None and self.manifest.warm_up.outcome != "unused"
        return Status(
            source_state=self._source.state,
            seconds=self._acquisition.count / self.info.sfreq,
            gaps=self._acquisition.gaps,
            signal=self._decoding.signal,
            readout=readout,
            decoder=f"{model} model, {readout.alignment}, refits: {readout.refits}" if readout else "",
            verdicts=tally.verdicts if tally else (),
            accuracy=tally.accuracy if tally else None,
            problems=tuple(dict.fromkeys([*self._problems(), *self.losses])),
            finished=self._finished.is_set(),
            notices=self._current_notices(),
            protocol="learning from ratings" if rated else "live protocol" + ", after a warm-up" * warmed_up,
            warming_up=self._reader is not None and self._reader.labeller.is_warming_up(self._plan.warm_up),
        )

    def _current_notices(self) -> tuple[str, ...]:
        notices = list(self._notices)
        if warm_up := self.manifest.warm_up:
            notices = [*(one for one in notices if one != EVEN_MIX), warm_up.message]
        if self._reader and self._reader.recogniser.clips:
            notices.append("The decoder was trained on this EEG, so its clips are not scored.")
        return tuple(notices)

    def _problems(self) -> list[str]:
        refit = self._reader.labeller.decoder.error if self._reader else None
        refit = refit and f"A refit failed ({refit}). Decoding goes on with the model before it."
        sending = self._outlets.problem if self._outlets else None
        problems = (self._source.problem, self._writer.problem, *self._decoding.problems, refit, sending)
        return [problem for problem in problems if problem]

    def _note_troubles(self) -> None:
        """Nobody may be watching, so the report tells of them too."""
        for problem in self._problems():
            if len(self._troubles) < _MOST_TROUBLES:
                seconds = self._acquisition.count / self.info.sfreq
                self._troubles.setdefault(problem, f"Shown at {seconds:.0f} s: {problem}")

    def _note_warm_up(self) -> None:
        finding, manifest = self._reader.labeller.warm_up_finding if self._reader else None, self.manifest
        if finding and finding is not manifest.warm_up:
            manifest.warm_up = finding
            if finding.outcome != "unused":
                manifest.notes = tuple(note for note in manifest.notes if note != EVEN_MIX)
            self._writer.save_manifest(manifest)

    def _acquire(self) -> None:
        duration, earlier = self._plan.duration, self._plan.earlier
        wanted = math.inf if duration is None else round(duration * self.info.sfreq)
        taken = 0
        expect = getattr(self._source, "expect", None)  # a live source gathers small chunks until then
        try:
            if earlier.samples:
                nothing = np.empty((0, len(self.info.channels)), np.float32)
                self._pass_on(Chunk(nothing, (Marker(0, earlier.last_word),), earlier.seconds_away))
            while taken < wanted and time.monotonic() < self._stop_at:
                if expect:
                    expect(self._acquisition.due)
                if (chunk := self._source.read(_POLL)) is None:
                    self._complete = True
                    break
                if taken + len(chunk.samples) > wanted:
                    markers = tuple(marker for marker in chunk.markers if marker.sample < wanted)
                    chunk = replace(chunk, samples=chunk.samples[: int(wanted) - taken], markers=markers)
                taken += len(chunk.samples)
                self._pass_on(chunk)
                if not len(chunk.samples):
                    self._note_troubles()
            self._complete |= self.info.origin != "file"  # a stream has no end of its own to reach
        except Exception as error:  # what was recorded so far must still be closed properly
            self.losses.append(f"Reading {self.info.name} failed: {error}")
        finally:
            self._batches.put(None)

    def _pass_on(self, chunk: Chunk) -> None:
        if batch := self._acquisition.take(chunk):
            # A file can wait for the decoder, and two busy threads only slow each other down.
            (self._decode_batch if self.info.origin == "file" else self._batches.put)(batch)

    def _decode_batch(self, batch: Batch) -> None:
        self._attempt("Decoding", self._decoding.take, batch)
        self._note_troubles()
        self._note_warm_up()

    def _decode(self) -> None:
        if not self._started.acquire(blocking=False):
            return
        try:
            threading.Thread(target=self._acquire, name="acquisition", daemon=True).start()
            while (batch := self._batches.get()) is not None:
                self._decode_batch(batch)
            self._close()
        finally:
            self._finished.set()

    def _close(self) -> None:
        manifest = self.manifest
        manifest.seconds = self._acquisition.count / self.info.sfreq
        self._attempt("Decoding", self._decoding.finish, self._acquisition.count)
        self._note_warm_up()
        self.losses += self._writer.close()
        self._attempt("Closing the source", self._source.close)
        if self._decoding.failures:
            self.losses.append(f"The decoder failed on {self._decoding.failures} windows.")
        self._attempt("Sorting the events", closing.sort_events, self.folder)
        if self._reader:
            labeller, recogniser = self._reader.labeller, self._reader.recogniser
            self._attempt("Revising the labels", closing.look_back, self.folder, manifest, labeller)
            labeller.decoder.close()
            self._attempt("Looking for the calibration's EEG", recogniser.wait)
            manifest.trained_on = tuple(sorted({*manifest.trained_on, *recogniser.clips}))
            manifest.notes += (*recogniser.notes(), *self._tracker.notes())
        # A capture is not finished until its calibration is built.
        manifest.status = "finished" if self._reader and self._complete else "interrupted"
        manifest.notes += (*self._troubles.values(), *self.losses)
        self._attempt("Writing session.json", write_manifest, manifest, self.folder)

    def _attempt(self, what: str, job: Callable[..., None], *arguments: object) -> None:
        """No step's failure may keep the later ones from saving what they can."""
        try:
            job(*arguments)
        except Exception as error:
            if (loss := f"{what} failed: {error}") not in self.losses:
                self.losses.append(loss)
