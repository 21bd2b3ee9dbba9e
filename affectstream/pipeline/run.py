"""A live readout, as the program that started it sees it."""

import math
import queue
from collections.abc import Iterator
from pathlib import Path
from types import TracebackType
from typing import Self

from affectstream.errors import UserError
from affectstream.pipeline import waiting
from affectstream.pipeline.notes import tell
from affectstream.pipeline.preparing import Prepared
from affectstream.pipeline.recording import LiveRecording, OnStimulus
from affectstream.pipeline.results import SessionResult, conclude
from affectstream.session.manifest import write_manifest
from affectstream.session.readout import Readout

_SLICE = 0.05  # seconds for which the windows run between two looks for a readout


class Run:
    """A live readout, which `live` returns. It records from entering its `with` block until leaving it.

    Iterate over it to get every readout in turn. Recording never waits for you: readouts queue up from the
    first iteration on, which begins with the last ten minutes.

    Attributes
    ----------
    classes : tuple of str
        The emotions, in the order of a readout's `probabilities`.
    folder : Path
        Where the session is written.

    Examples
    --------
    >>> with live("day1", out="day2") as run:  # doctest: +SKIP
    ...     run.mark("start")
    ...     for readout in run:
    ...         print(readout.label)
    """

    def __init__(self, prepared: Prepared, verbose: bool, on_stimulus: OnStimulus, linger: bool) -> None:
        self.classes: tuple[str, ...] = prepared.plan.classes
        self.folder: Path = prepared.folder
        self._start = lambda: LiveRecording(prepared, verbose=verbose, on_stimulus=on_stimulus, linger=linger)
        self._recording: LiveRecording | None = None
        self._unread: queue.SimpleQueue[Readout] | None = None
        self._session: SessionResult | None = None
        self._closed = self._warmed_up = False

    def __enter__(self) -> Self:
        if self._recording:
            raise UserError("This run has been started already. Call `live` again, with a new `out`.")
        self._recording = self._start()
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self._close()
        if error is None:
            waiting.check_saved(self._started().loop)

    def __iter__(self) -> Iterator[Readout]:
        recording = self._started()
        if self._unread is None:
            self._unread = queue.SimpleQueue()
            recording.loop.listen(self._unread.put)
        return self._readouts(recording, self._unread)

    def __repr__(self) -> str:
        state = "not started" if not self._recording else "ended" if self.finished else "recording"
        now = f", now {self.latest.label}" if self._recording and self.latest and not self.finished else ""
        return f"<Run | {state}{now}, in {self.folder}>"

    @property
    def latest(self) -> Readout | None:
        """The newest readout, or None before the first. It never blocks, so a frame loop can ask."""
        return self._started().loop.latest

    @property
    def finished(self) -> bool:
        """Whether the run has ended: with its replay, after its duration, or by `stop`."""
        return self._started().loop.wait(0)

    @property
    def problems(self) -> tuple[str, ...]:
        """What is wrong at this moment, such as a silent stream, in which case `latest` is stale."""
        return self._started().loop.status().problems

    @property
    def session(self) -> SessionResult:
        """The whole session, once the run has ended."""
        if not self.finished:
            raise UserError("The run is still recording. Ask for its session after the `with` block.")
        self._close()
        return self._session or SessionResult.read(self.folder)

    def mark(self, text: str, timestamp: float | None = None) -> None:
        """Record a marker, and send it on the marker stream. Any thread may call this.

        Parameters
        ----------
        text : str
            "start" begins a clip and "end" ends it. A class begins a clip with that true label,
            "warm-up/CLASS" a warm-up clip, and "baseline" a rest. Any other text is only recorded.
        timestamp : float, optional
            Seconds on the LSL clock. By default, now.
        """
        if timestamp is not None and not math.isfinite(timestamp):
            raise UserError(f"A marker's timestamp cannot be {timestamp}. Give seconds on the LSL clock.")
        if self.finished:
            tell([f"The run has ended, so the marker {str(text)!r} was not recorded."])
        else:
            self._started().loop.mark(str(text), timestamp)

    def stop(self) -> None:
        """End the run. Any thread may call this."""
        self._started().loop.stop()

    def wait(self) -> None:
        """Block until the run ends, presenting its playlist and windows meanwhile."""
        self._started().wait()

    def _started(self) -> LiveRecording:
        if self._recording is None:
            raise UserError("The run has not started. Write `with live(...) as run:`.")
        return self._recording

    def _readouts(self, recording: LiveRecording, unread: "queue.SimpleQueue[Readout]") -> Iterator[Readout]:
        while not (self.finished and unread.empty()):
            if unread.empty():
                recording.attend(_SLICE)
            try:
                readout = unread.get(timeout=0 if recording.has_windows else _SLICE)
            except queue.Empty:
                continue
            self._tell_of_warm_up(recording)
            yield readout

    def _tell_of_warm_up(self, recording: LiveRecording) -> None:
        if not self._warmed_up and (finding := recording.loop.manifest.warm_up):
            self._warmed_up = True
            tell([finding.message])

    def _close(self) -> None:
        recording = self._started()
        if self._closed:
            return
        self._closed = True
        recording.close()
        loop = recording.loop
        if not recording.complete and not loop.losses:
            loop.manifest.status = "interrupted"
            loop.manifest.notes += ("The run ended before its playlist did. To go on, add --resume.",)
            write_manifest(loop.manifest, self.folder)
        self._session = conclude(loop, recording.told)
