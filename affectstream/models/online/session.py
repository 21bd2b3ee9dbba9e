"""What the decoder has learned of this session: its scale, and the classifier for the clip to come."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from affectstream.models.online import variety
from affectstream.models.online.alignment import Scaler
from affectstream.models.online.clips import REST, UNKNOWN, Clips, clip_mean
from affectstream.models.online.inference import Classifier, ClipModel
from affectstream.models.online.memory import UNMARKED, Memory, Stretch
from affectstream.models.online.reference import ANOTHER_DAY, CALIBRATION, LEAST_REST, Reference

SETTLING_WINDOWS = 8  # after these the session's centre is known well enough to tell what is wild
ROUNDS = 4  # of inference at a refit
SAME_SITTING_DISTANCE = 0.85  # clips of one sitting lie at about 0.5, those of another day beyond 1
_FAR_AHEAD = 1e6  # clips: the calibration's drift says nothing of such a time


class Session:
    """With `learn` false the classifier stays the calibration's, and only the scale follows the session."""

    def __init__(self, reference: Reference, same_sitting: bool | None, learn: bool) -> None:
        self.reference = reference
        self.memory = Memory(reference.n_features)
        self.same_sitting = same_sitting is None or bool(same_sitting)
        self._told = same_sitting
        self._learn = learn
        self._scaler = reference.scaler
        self._settled = bool(same_sitting)
        self._calibrated = ClipModel(reference.clips, reference.n_classes)
        self.classifier = self._calibrated.classifier(CALIBRATION, _FAR_AHEAD)
        self._axes = reference.whitener @ variety.class_axes(self.classifier.directions, reference.clips)
        self._derive()

    @property
    def alignment(self) -> str:
        if not self._settled:
            return "too little data"
        if self.same_sitting:
            return "same sitting"
        if self._anchored:
            return "anchored"
        enough = len(self.memory.closed) >= self.reference.n_classes and self._variety >= variety.LITTLE
        return "aligned" if enough else "too little data"

    @property
    def ready_to_settle(self) -> bool:
        return not self._settled and len(self.memory.rows()) + len(self.memory.rest) >= SETTLING_WINDOWS

    def clean(self, X: np.ndarray) -> np.ndarray:
        screen = self.reference.screen
        return screen.clean(screen.standardise(X), self._scaler.centre, self._settled)

    def aligned(self, rows: np.ndarray) -> np.ndarray:
        """Scores for a model that knows nothing of a session's offset."""
        return self._scale(rows) + self._uncentring

    def points(self, rows: np.ndarray) -> np.ndarray:
        """Rows (n, n_features) in the space of `classifier`."""
        scores = self._scale(rows) + self._shift if self._learn else self.aligned(rows)
        return scores @ self.reference.whitener

    def update(self) -> None:
        """Take in all that the memory holds now."""
        if not self._told and (self._settled or self.ready_to_settle):
            self._follow()
        self._derive()

    def take_in(self, rows: np.ndarray) -> None:
        """Scale by a whole session's rows at once."""
        self.memory.add(rows)
        self.update()
        self._uncentring = np.zeros_like(self._shift)

    def infer(self, stretches: Sequence[Stretch], rounds: int) -> tuple[np.ndarray, Classifier]:
        """Beliefs (n_unknown, n_classes) about the unlabelled `stretches`, and the next clip's classifier."""
        n_classes, (session, start) = self.reference.n_classes, self._place()
        clips, now = self._with_reference(stretches), start + self.memory.time
        model = ClipModel(clips, n_classes)
        beliefs = model.infer(rounds)
        classifier = model.classifier(session, now, beliefs)
        share = variety.distrust(self._variety, len(stretches), self._anchored)
        if not share or not len(beliefs):
            return beliefs, classifier
        fallback = ClipModel(clips.where(clips.labels != UNKNOWN), n_classes).classifier(session, now)
        uncentred = [fallback.probabilities(mean, np.inf) for mean in clips.means[clips.labels == UNKNOWN]]
        beliefs += share * (np.array(uncentred) - beliefs)
        return beliefs, replace(classifier, fallback=fallback, fallback_share=share)

    def get_state(self) -> dict[str, np.ndarray]:
        return {
            **self.memory.get_state(),
            "scaler": np.array([self._scaler.centre, self._scaler.spread]),
            "sitting": np.array([self.same_sitting, self._settled]),
        }

    def set_state(self, state: Mapping[str, np.ndarray]) -> None:
        self.memory.set_state(state)
        self._scaler = Scaler(*np.array(state["scaler"], np.float32))
        self.same_sitting, self._settled = state["sitting"].tolist()
        if self._told and not self.same_sitting:  # the cap had moved after all
            self._told = False
        self._derive()

    @property
    def _anchored(self) -> bool:
        return self.reference.rest is not None and len(self.memory.rest) >= LEAST_REST

    def _follow(self) -> None:
        rows, prior = self.memory.rows(), self.reference.scaler
        if not self._settled:
            self._scaler, self._settled = Scaler.fit(np.concatenate([self.memory.rest, rows]), prior), True
        elif len(rows):
            self._scaler = self._scaler.refined(rows, prior)
        if self._told is None and len(rows) + len(self.memory.rest):
            self.same_sitting = self._cap_stayed_on(rows if len(rows) else self.memory.rest)

    def _cap_stayed_on(self, rows: np.ndarray) -> bool:
        """Whether the session lies as near to some class as clips of the calibration's own sitting do."""
        reference = self.reference
        mean = reference.scaler(rows).mean(axis=0) @ reference.whitener
        expected = self._calibrated.classifier(CALIBRATION, reference.next_time)
        return bool(expected.distances(mean, len(rows)).min() < SAME_SITTING_DISTANCE)

    def _scale(self, rows: np.ndarray) -> np.ndarray:
        return (self.reference.scaler if self.same_sitting else self._scaler)(rows)

    def _place(self) -> tuple[int, float]:
        """The session's number among the clips, and the time of its first."""
        return (CALIBRATION, self.reference.next_time) if self.same_sitting else (ANOTHER_DAY, 0.0)

    def _with_reference(self, stretches: Sequence[Stretch]) -> Clips:
        """The calibration's clips, `stretches` and the rest baseline. Also measures the variety."""
        reference, memory, (session, start) = self.reference, self.memory, self._place()
        parts = [self._scale(one.rows) for one in stretches]
        self._variety = variety.variety(parts, self._axes, reference.scatter)
        if self._anchored:
            stretches = [*stretches, Stretch(memory.rest, memory.rest_time, UNMARKED, REST)]
            parts.append(self._scale(memory.rest))
        if not parts:
            return reference.clips
        times = [start + one.time for one in stretches]
        own = Clips.of(parts, [one.label for one in stretches], session, times)
        return Clips.join(
            [reference.clips, replace(own, means=(own.means + self._shift) @ reference.whitener)]
        )

    def _derive(self) -> None:
        reference, closed = self.reference, self.memory.closed
        # Centring hides how far the session lies from the calibration; the clip model is told again.
        self._shift = reference.scaler(self._scaler.centre) * (not self.same_sitting)
        # The centre of a few clips is mostly their class. For a model that is not told the shift, part of
        # the centring is undone, less with every clip.
        self._uncentring = self._shift / (1 + 3 * len(closed))
        if self._anchored and not self.same_sitting:
            by_rest = reference.rest - clip_mean(self._scale(self.memory.rest))
            self._uncentring = by_rest / (1 + len(closed) / 12)
        if self._learn:
            self.classifier = self.infer(closed, ROUNDS)[1]
        else:
            parts = [self._scale(one.rows) for one in closed]
            self._variety = variety.variety(parts, self._axes, reference.scatter)
