"""What the decoder has learned of this session: its scale, and the classifier for the clip to come."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from affectstream.models.online.alignment import Aligner
from affectstream.models.online.classifier import Panel
from affectstream.models.online.inference import ClipModel
from affectstream.models.online.means import AT_REST, ClipMeans, clip_mean
from affectstream.models.online.memory import UNMARKED, Memory, Stretch
from affectstream.models.online.readout import Encoded
from affectstream.models.online.reference import ANOTHER_DAY, CALIBRATION, Calibrated
from affectstream.models.online.survey import Survey

_FAR_AHEAD = 1e6  # clips: the calibration's drift says nothing of such a time


class Adaptation:
    """With `learn` false the classifier stays the calibration's, and only the scale follows the session."""

    def __init__(self, reference: Calibrated, same_sitting: bool | None, learn: bool) -> None:
        self.reference = reference
        self.tuning = reference.tuning
        self.memory = Memory(reference.n_features, self.tuning)
        self.same_sitting = same_sitting is None or bool(same_sitting)
        self._told = same_sitting
        self._learn = learn
        self._aligner = reference.aligner
        self._settled = bool(same_sitting)
        calibrated = ClipModel(reference.clips, reference.n_classes, self.tuning)
        self._next_in_sitting = calibrated.classifier(CALIBRATION, reference.next_time)
        frozen = calibrated.classifier(CALIBRATION, _FAR_AHEAD)
        no_favour = np.zeros(reference.n_classes)
        self.panel = Panel([frozen], [self.tuning.adapted_sharpness], no_favour, reference.residuals)
        self._derive()

    @property
    def alignment(self) -> str:
        if not self._settled:
            return "too little data"
        if self.same_sitting:
            return "same sitting"
        if self._anchored:
            return "anchored"
        enough = len(self.memory.closed) >= self.reference.n_classes and not self._one_class
        return "aligned" if enough else "too little data"

    @property
    def ready_to_settle(self) -> bool:
        if self._settled:
            return False
        return len(self.memory.rows()) + len(self.memory.rest) >= self.tuning.windows(
            self.tuning.settling_seconds
        )

    def clean(self, X: np.ndarray) -> np.ndarray:
        screen = self.reference.screen
        return screen.clean(screen.standardise(X), self._aligner.centre, self._settled)

    def aligned(self, rows: np.ndarray) -> np.ndarray:
        """Scores for a model that knows nothing of a session's offset."""
        return self._scale(rows) + self._uncentring

    def encode(self, rows: np.ndarray) -> Encoded:
        """Rows (n, n_features) as `panel` judges them."""
        scores = self._scale(rows) + self._shift if self._learn else self.aligned(rows)
        points = scores @ self.reference.whitener
        return Encoded(points, self.panel.leader.linear_scores(points), None)

    def update(self) -> None:
        """Take in all that the memory holds now."""
        if not self._told and (self._settled or self.ready_to_settle):
            self._follow()
        self._derive()

    def forget_rest(self) -> None:
        """Also the centre and spread that it gave. `update` comes next."""
        self.memory.rest = self.memory.rest[:0]
        if not self._told:
            self._aligner, self._settled = self.reference.aligner, False
            self.same_sitting = self._told is None

    def take_in(self, rows: np.ndarray) -> None:
        """Scale by a whole session's rows at once."""
        self.memory.add(rows)
        self.update()
        self._uncentring = np.zeros_like(self._shift)

    def survey(self, stretches: Sequence[Stretch]) -> Survey:
        session, start = self._place()
        return Survey(self.reference, self._with_reference(stretches), session, start + self.memory.time)

    def get_state(self) -> dict[str, np.ndarray]:
        return {
            **self.memory.get_state(),
            "scaler": np.array([self._aligner.centre, self._aligner.spread]),
            "sitting": np.array([self.same_sitting, self._settled]),
        }

    def set_state(self, state: Mapping[str, np.ndarray]) -> None:
        self.memory.set_state(state)
        centre, spread = np.array(state["scaler"], np.float32)
        self._aligner = Aligner(centre, spread, self.tuning)
        self.same_sitting, self._settled = state["sitting"].tolist()
        if self._told and not self.same_sitting:  # the cap had moved after all
            self._told = False
        self._derive()

    @property
    def _anchored(self) -> bool:
        return self.reference.rest is not None and len(self.memory.rest) >= self.tuning.windows(
            self.tuning.least_rest_seconds
        )

    def _follow(self) -> None:
        rows, prior = self.memory.rows(), self.reference.aligner
        if not self._settled:
            self._aligner, self._settled = (
                Aligner.fit(np.concatenate([self.memory.rest, rows]), self.tuning, prior),
                True,
            )
        elif len(rows):
            self._aligner = self._aligner.refined(rows, prior)
        if self._told is None and len(rows) + len(self.memory.rest):
            self.same_sitting = self._cap_stayed_on(rows if len(rows) else self.memory.rest)

    def _cap_stayed_on(self, rows: np.ndarray) -> bool:
        """Whether the session lies as near to some class as clips of the calibration's own sitting do."""
        reference = self.reference
        mean = reference.aligner(rows).mean(axis=0) @ reference.whitener
        nearest = self._next_in_sitting.distances(mean[None], len(rows)).min()
        return bool(nearest < self.tuning.same_sitting_distance)

    def _scale(self, rows: np.ndarray) -> np.ndarray:
        return (self.reference.aligner if self.same_sitting else self._aligner)(rows)

    def _place(self) -> tuple[int, float]:
        """The session's number among the clips, and the time of its first."""
        return (CALIBRATION, self.reference.next_time) if self.same_sitting else (ANOTHER_DAY, 0.0)

    def _with_reference(self, stretches: Sequence[Stretch]) -> ClipMeans:
        """The calibration's clips, `stretches` and the rest baseline."""
        reference, memory, (session, start) = self.reference, self.memory, self._place()
        parts = [self._scale(one.rows) for one in stretches]
        if self._anchored:
            stretches = [*stretches, Stretch(memory.rest, memory.rest_time, UNMARKED, AT_REST)]
            parts.append(self._scale(memory.rest))
        if not parts:
            return reference.clips
        times = [start + one.time for one in stretches]
        own = ClipMeans.of(parts, [one.label for one in stretches], session, times, self.tuning)
        return ClipMeans.join(
            [reference.clips, replace(own, means=(own.means + self._shift) @ reference.whitener)]
        )

    def _derive(self) -> None:
        reference, closed = self.reference, self.memory.closed
        # Centring hides how far the session lies from the calibration; the clip model is told again.
        self._shift = reference.aligner(self._aligner.centre) * (not self.same_sitting)
        # The centre of a few clips is mostly their class. For a model that is not told the shift, part of
        # the centring is undone, less with every clip.
        self._uncentring = self._shift / (1 + len(closed) / self.tuning.uncentring_clips)
        if self._anchored and not self.same_sitting:
            by_rest = reference.rest - clip_mean(self._scale(self.memory.rest), self.tuning)
            self._uncentring = by_rest / (1 + len(closed) / self.tuning.rest_uncentring_clips)
        survey = self.survey(closed)
        self._one_class = survey.mix.single > 0.5
        if self._learn:
            self.panel = survey.panel()
