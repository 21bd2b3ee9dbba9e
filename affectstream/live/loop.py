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

from affectstream.clips.tracker import ClipTracker
from affectstream.features.channels import eeg_channels
from affectstream.features.extractor import FeatureExtractor
from affectstream.live import closing, opening
from affectstream.live.acquisition import Acquisition, Batch
from affectstream.live.decoding import Decoding
from affectstream.live.following import ClipFollower
from affectstream.live.labeller import Labeller
from affectstream.live.matching import match
from affectstream.live.plan import Plan
from affectstream.live.status import Readout, Status
from affectstream.recordings.source import Chunk, Marker, Source
from affectstream.session.manifest import write_manifest
from affectstream.session.writer import SessionWriter
from affectstream.settings.schema import Settings

if TYPE_CHECKING:  # labelling a file does not load liblsl
    from affectstream.live.outlets import Outlets

_STEP = 1.0  # seconds between readouts
_POLL = 0.1
_MARK_DELIVERY = 0.5  # seconds that a marker may need to come back from the source with its sample
_BACKLOG = 3600  # batches
_MOST_TROUBLES = 20


class Loop:
    """Call `start`, show it as a `Monitor`, then `wait`. It closes the source when it ends."""

    def __init__(
        self, source: Source, folder: Path, settings: Settings, plan: Plan, outlets: "Outlets | None" = None
    ) -> None:
        self.info = info = source.info
        self.folder = folder
        columns = eeg_channels(info.channels, info.kinds, settings.features.exclude)
        self.channels = tuple(columns)
        self.classes = plan.classes
        self.losses: list[str] = []  # what went wrong for good; known once it has ended
        self._source, self._plan, self._outlets = source, plan, outlets
        self._match = match(plan.calibrations, plan.prior, self.channels, settings) if self.classes else None
        if self._match:
            settings = settings.model_copy(update={"features": self._match.features})
        self._model = settings.decoder.model
        window = settings.features.window
        extractor = FeatureExtractor(
            info.sfreq, len(columns), channels=self.channels, window=window, step=_STEP
        )
        self.manifest = opening.open_folder(folder, info, extractor, settings, plan, self._match)
        self._writer = SessionWriter(folder, self.manifest, plan.earlier)
        self._acquisition = Acquisition(extractor, list(columns.values()), self._writer, plan.earlier.samples)
        self._decoding = self._build_decoding(settings)
        self._batches: queue.Queue[Batch | None] = queue.Queue(_BACKLOG)
        self._troubles: dict[str, str] = {}  # each problem that came up, and its note
        self._stop_at = math.inf
        self._marked_at = -math.inf
        self._finished = threading.Event()

    def start(self) -> None:
        threading.Thread(target=self._acquire, name="acquisition", daemon=True).start()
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

    def readouts(self) -> tuple[Readout, ...]:
        return tuple(self._decoding.readouts)

    def samples_since(self, count: int) -> tuple[NDArray[np.float32], int]:
        return self._acquisition.samples_since(count)

    def status(self) -> Status:
        decoding, labeller = self._decoding, self._decoding.labeller
        readout = decoding.readouts[-1] if decoding.readouts else None
        return Status(
            source_state=self._source.state,
            seconds=self._acquisition.count / self.info.sfreq,
            gaps=self._acquisition.gaps,
            signal=decoding.signal,
            readout=readout,
            decoder=f"{self._model} model, {readout.alignment}, {readout.refits} refits" if readout else "",
            verdicts=tuple(labeller.verdicts) if labeller else (),
            accuracy=decoding.right / decoding.scored if decoding.scored else None,
            problems=tuple(dict.fromkeys([*self._problems(), *self.losses])),
            finished=self._finished.is_set(),
        )

    def _problems(self) -> list[str]:
        refit = self._match.decoder.error if self._match else None
        refit = refit and f"A refit failed ({refit}). Decoding goes on with the model before it."
        problems = (self._source.problem, self._writer.problem, self._decoding.failure, refit)
        return [problem for problem in problems if problem]

    def _note_troubles(self) -> None:
        """Nobody may be watching, so the report tells of them too."""
        for problem in self._problems():
            if len(self._troubles) < _MOST_TROUBLES:
                seconds = self._acquisition.count / self.info.sfreq
                self._troubles.setdefault(problem, f"Shown at {seconds:.0f} s: {problem}")

    def _build_decoding(self, settings: Settings) -> Decoding:
        sfreq, earlier = self.info.sfreq, self._plan.earlier
        timeline = ClipTracker(
            sfreq,
            settings.markers,
            self.classes,
            player_only=bool(self._plan.playlist),
            clips_before=earlier.clips,
        )
        start = earlier.samples / sfreq
        labeller = (
            Labeller(self._match, self.channels, settings.decoder, timeline, start) if self._match else None
        )
        publish = self._outlets.publish if self._outlets else None
        return Decoding(ClipFollower(timeline, sfreq), labeller, self._writer, sfreq, publish)

    def _acquire(self) -> None:
        duration, earlier = self._plan.duration, self._plan.earlier
        wanted = math.inf if duration is None else round(duration * self.info.sfreq)
        taken = 0
        try:
            if earlier.samples:
                nothing = np.empty((0, len(self.info.channels)), np.float32)
                self._pass_on(Chunk(nothing, (Marker(0, earlier.last_word),), earlier.seconds_away))
            while taken < wanted and time.monotonic() < self._stop_at:
                if (chunk := self._source.read(_POLL)) is None:
                    break
                if taken + len(chunk.samples) > wanted:
                    markers = tuple(marker for marker in chunk.markers if marker.sample < wanted)
                    chunk = replace(chunk, samples=chunk.samples[: int(wanted) - taken], markers=markers)
                taken += len(chunk.samples)
                self._pass_on(chunk)
                if not len(chunk.samples):
                    self._note_troubles()
        except Exception as error:  # what was recorded so far must still be closed properly
            self.losses.append(f"Reading {self.info.name} failed: {error}")
        finally:
            self._batches.put(None)

    def _pass_on(self, chunk: Chunk) -> None:
        if batch := self._acquisition.take(chunk):
            # A file can wait for the decoder, and two busy threads only slow each other down.
            (self._decode_batch if self._plan.recording else self._batches.put)(batch)

    def _decode_batch(self, batch: Batch) -> None:
        self._attempt("Decoding", self._decoding.take, batch)
        self._note_troubles()

    def _decode(self) -> None:
        try:
            while (batch := self._batches.get()) is not None:
                self._decode_batch(batch)
            self._close()
        finally:
            self._finished.set()

    def _close(self) -> None:
        self._attempt("Decoding", self._decoding.finish, self._acquisition.count)
        self.losses += self._writer.close()
        self._attempt("Closing the source", self._source.close)
        if self._decoding.failures:
            self.losses.append(f"The decoder failed on {self._decoding.failures} windows.")
        self._attempt("Sorting the events", closing.sort_events, self.folder)
        if self._match:
            self._attempt(
                "Revising the labels", closing.write_revised, self.folder, self.channels, self._match
            )
            self._match.decoder.close()
        self.manifest.status = "finished" if self._match else "interrupted"  # until a calibration is built
        self.manifest.seconds = self._acquisition.count / self.info.sfreq
        self.manifest.notes += (*self._troubles.values(), *self.losses)
        self._attempt("Writing session.json", write_manifest, self.manifest, self.folder)

    def _attempt(self, what: str, job: Callable[..., None], *arguments: object) -> None:
        """No step's failure may keep the later ones from saving what they can."""
        try:
            job(*arguments)
        except Exception as error:
            if (loss := f"{what} failed: {error}") not in self.losses:
                self.losses.append(loss)
