"""Turn each window into a readout, and tell the decoder what the clips and ratings say."""

from collections import deque
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from affectstream.clips.tracker import ClipTracker, Span
from affectstream.features.extractor import Window
from affectstream.features.quality import spoiled
from affectstream.live.matching import Match
from affectstream.live.status import NO_SIGNAL, UNCERTAIN, ClipVerdict, Readout
from affectstream.settings.decoder import DecoderSettings

# Between marked clips there is no emotion to learn. After this long, the markers are taken to have stopped.
_LONGEST_PAUSE = 120.0
_KEPT_VERDICTS = 200


class Labeller:
    """The decoder is told when clips start and end. It is never told their labels."""

    def __init__(
        self,
        match: Match,
        channels: tuple[str, ...],
        settings: DecoderSettings,
        timeline: ClipTracker,
        start: float,
    ) -> None:
        self.decoder = match.decoder
        self.classes: tuple[str, ...] = tuple(map(str, match.decoder.classes_))
        self.verdicts: deque[ClipVerdict] = deque(maxlen=_KEPT_VERDICTS)
        self._view = match.view
        self._window = float(match.features.window)
        self._channels = channels
        self._settings = settings
        self._timeline = timeline
        self._clip: Span | None = None  # the one that the decoder is in
        self._ended: Span | None = None  # the last one, which may yet be rated or discarded
        self._rated = False
        self._lesson: Callable[[], object] | None = None
        self._marked_at = start if timeline.expects_clips else -np.inf

    def read(self, window: Window, onset: float, span: Span | None, fresh: bool) -> Readout:
        """`fresh` windows are the ones that do not overlap."""
        end = onset + self._window
        clip = span if span and span.kind == "clip" else None
        self.follow(clip)
        if span:
            self._marked_at = end
        x = self._view(window.band_entropy, window.faults)
        silent = not np.isfinite(x).any()
        usable = fresh and not window.artefact and not silent
        unmarked = not span and not self._timeline.player_only and end - self._marked_at > _LONGEST_PAUSE
        learned = usable and (span is not None or unmarked)
        teach = self.decoder.rest if span and not clip else self.decoder.step
        self._lesson = partial(teach, x) if learned else None
        probabilities = self.decoder.peek(x)
        return Readout(
            onset=onset,
            duration=self._window,
            label=NO_SIGNAL if silent else self._name(probabilities),
            probabilities=tuple(probabilities.tolist()),
            true_label=clip.label if clip else None,
            clip=clip.number if clip else None,
            alignment=self.decoder.alignment,
            artefact=window.artefact,
            bad_channels=tuple(self._channels[column] for column in np.flatnonzero(spoiled(window.faults))),
            refits=self.decoder.refits,
            learned=learned,
        )

    def learn(self) -> None:
        """Learn from the window just read, if it is one to learn from. A refit then delays no readout."""
        if self._lesson:
            self._lesson()

    def follow(self, clip: Span | None) -> None:
        """Move the decoder into `clip`, or out of any."""
        if self._clip and self._clip is not clip:
            self._end(self._clip)
        if self._ended:
            self._pass_on_judgement(self._ended)
        if clip and clip is not self._clip:
            self.decoder.start_trial()
            self._ended = None
        self._clip = clip

    def _end(self, clip: Span) -> None:
        if not clip.discarded:
            verdict = self.decoder.verdict()
            self.verdicts.append(
                ClipVerdict(
                    clip.position or clip.number, self._name(verdict), float(verdict.max()), clip.label
                )
            )
        self.decoder.end_trial()
        self._ended, self._rated = clip, False

    def _pass_on_judgement(self, clip: Span) -> None:
        if clip.discarded:
            self.decoder.discard_trial()
            self._ended = None
        elif clip.rating in self.classes and self._settings.learn_from_ratings and not self._rated:
            self.decoder.rate(clip.rating)
            self._rated = True

    def _name(self, probabilities: NDArray[np.float64]) -> str:
        best = int(probabilities.argmax())
        return self.classes[best] if probabilities[best] >= self._settings.min_confidence else UNCERTAIN
