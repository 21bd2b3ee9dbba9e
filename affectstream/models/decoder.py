"""The live decoder. docs/decoder.md describes the method; its parts are in `online`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from affectstream.errors import UserError
from affectstream.models.importance import shares
from affectstream.models.online import evidence as gathering
from affectstream.models.online import inputs, revision
from affectstream.models.online.adaptation import Adaptation
from affectstream.models.online.changes import find_change
from affectstream.models.online.inference import softmax
from affectstream.models.online.memory import UNMARKED
from affectstream.models.online.published import PublishedModel, make_estimator
from affectstream.models.online.reference import build_reference
from affectstream.models.online.screening import usable
from affectstream.models.online.tuning import Tuning

_STATE_VERSION = 1


@dataclass(frozen=True)
class Reading:
    """What the decoder makes of one window."""

    now: np.ndarray  # (n_classes,) the emotion now
    so_far: np.ndarray  # (n_classes,) the current clip so far, this window included
    evidence: bool  # False if the window was rejected, and so counts for neither


class OnlineDecoder:
    """Turns one window of features at a time into class probabilities, and learns from it without its label.

    Args:
        same_sitting: whether the cap has stayed on since the calibration. With None the decoder decides.
        model: "default", a name from `registry.MODEL_NAMES`, or a scikit-learn classifier.
        feature_names: where the graph networks find their electrodes.
        align, evidence, refit: switch a part off, to see what it adds.
        background: refit a published model in a thread. The results are the same.
    """

    classes_: np.ndarray

    def __init__(
        self,
        same_sitting: bool | None = False,
        *,
        window: float = 4.0,
        mix: Literal["even", "unknown"] = "even",
        model: Any = "default",
        feature_names: Sequence[str] | None = None,
        align: bool = True,
        evidence: bool = True,
        refit: bool = True,
        background: bool = False,
    ) -> None:
        if mix not in ("even", "unknown"):
            raise UserError(f"mix is {mix!r}. Give 'even' or 'unknown'.")
        if not 0 < window < np.inf:
            raise UserError(f"window is {window!r}. Give the seconds from one window to the next, above 0.")
        self._tuning, self._mix = Tuning(window), mix
        own = isinstance(model, str) and model.lower() == "default"
        self._estimator = None if own else make_estimator(model, feature_names)
        self._same_sitting = same_sitting if align else True
        self._evidence, self._refit, self._background = evidence, refit, background
        self._published: PublishedModel | None = None
        self._refits = 0
        self._error: str | None = None
        self._before: Adaptation | None = None

    def calibrate(
        self,
        X: ArrayLike,
        y: ArrayLike,
        trials: ArrayLike | None = None,
        *,
        sessions: ArrayLike | None = None,
        rest: ArrayLike | None = None,
        prior: Sequence[tuple[ArrayLike, ArrayLike, ArrayLike | None]] | None = None,
    ) -> Self:
        """Fit on labelled windows, and begin a session. NaN marks a feature of a bad channel.

        Args:
            X: (n_windows, n_features) in recorded order.
            y: (n_windows,) labels of any kind.
            trials: (n_windows,) clip numbers. Without them each run of one label is a clip.
            sessions: (n_windows,) calibration numbers, the highest for the most recent.
            rest: (n_rest, n_features) the most recent calibration's rest baseline.
            prior: (X, y, trials) of other people.
        """
        classes, sittings = inputs.as_sittings(X, y, trials, sessions)
        n_features = sittings[0].X.shape[1]
        others = [inputs.as_other_person(person, classes, n_features) for person in prior or ()]
        resting = inputs.as_windows([] if rest is None else rest, "rest", n_features)
        self._reference = build_reference(sittings, resting, others, classes, self._tuning)
        self.classes_ = classes
        if self._estimator is not None:
            self.close()
            estimator = make_estimator(self._estimator, None)
            self._published = PublishedModel(estimator, self._reference, self._background)
        self._trial, self._in_trial, self._refits, self._error = UNMARKED, False, 0, None
        self._verdict, self._before = self._ignorance(), None
        self._begin(self._same_sitting)
        return self

    def start_trial(self) -> None:
        """A clip begins. Without this call the decoder looks for changes itself."""
        self.end_trial()
        self._trial += 1
        self._in_trial, self._verdict = True, self._ignorance()

    def end_trial(self) -> None:
        """The clip is over. Optional: the next `start_trial` implies it."""
        memory = self._calibrated().memory
        if len(memory.open):
            self._verdict = self.verdict()
            memory.close(len(memory.open), self._trial if self._in_trial else UNMARKED)
            self._update()
        self._in_trial = False

    def discard_trial(self) -> None:
        """Forget the current clip, or else the last."""
        memory = self._calibrated().memory
        if self._in_trial or self._trial == UNMARKED:
            memory.open = memory.open[:0]
        memory.forget(self._trial)
        self._verdict = self._ignorance()
        self._update()

    def rate(self, label: Any) -> None:
        """The true class of the marked clip that ended last, if there is one."""
        memory = self._calibrated().memory
        if label not in self.classes_.tolist():
            raise UserError(
                f"{label!r} is not a class. Rate with one of: {', '.join(map(str, self.classes_))}."
            )
        for stretch in memory.of_trial(self._trial - self._in_trial):
            stretch.label = self.classes_.tolist().index(label)
        self._update()

    def rest(self, x: ArrayLike) -> None:
        """A window (n_features,) of this session's rest baseline."""
        row = self._clean(x)
        if usable(row)[0]:
            self._adaptation.memory.add_rest(row)
            self._update()

    def discard_rest(self) -> None:
        """Forget this session's rest baseline, so that it can be recorded again."""
        memory = self._calibrated().memory
        memory.rest = memory.rest[:0]
        self._update()

    def peek(self, x: ArrayLike) -> np.ndarray:
        """What `step` would return. Nothing changes."""
        return self._judge(self._with(self._clean(x)))

    def read(self, x: ArrayLike) -> Reading:
        """The emotion now and the clip so far, were x (n_features,) the next window. Nothing changes."""
        row = self._clean(x)
        encoded = self._with(row)
        return Reading(self._judge(encoded), self._weigh(encoded, 1.0), bool(usable(row)[0]))

    def step(self, x: ArrayLike) -> np.ndarray:
        """Probabilities (n_classes,) for the window x (n_features,); then learn from it."""
        row = self._clean(x)
        self._open = self._with(row)
        probabilities = self._judge(self._open)
        if usable(row)[0]:
            self._learn(row)
        elif np.isfinite(np.asarray(x, float)).any():
            self._artefacts += 1
        self._follow_the_cap(x)
        if self._published and self._refit and self._published.tick(self._recent):
            self._encode_open()
        return probabilities

    def verdict(self) -> np.ndarray:
        """Probabilities (n_classes,) for the current clip as a whole, or else the last."""
        self._calibrated()
        return self._weigh(self._open, 1.0) if len(self._open) else self._verdict.copy()

    def revise(self, X: ArrayLike, trials: ArrayLike | None = None) -> np.ndarray:
        """Probabilities (n_windows, n_classes) for a whole session X, seen at once.

        `trials` (n_windows,) has the clip numbers, and -1 where there is no marked clip. Of what the decoder
        has been told, only the rest baseline is used: no rating is.
        """
        live = self._calibrated()
        windows = inputs.as_windows(X, "X", self._reference.n_features)
        clips = inputs.as_marked_clips(trials, len(windows))
        session = Adaptation(self._reference, self._same_sitting, learn=True)
        session.memory.rest, session.memory.rest_time = live.memory.rest, live.memory.rest_time
        rows = self._reference.screen.clean_session(windows) if len(windows) else windows
        return revision.revise(session, rows, clips, self._published)

    @property
    def alignment(self) -> str:
        """One of "same sitting", "anchored" (on a rest baseline), "aligned" or "too little data"."""
        return self._calibrated().alignment

    @property
    def refits(self) -> int:
        return self._published.refits if self._published else self._refits

    @property
    def error(self) -> str | None:
        """Why the last refit failed, if it did. Decoding goes on with the model before it."""
        return self._error or (self._published.error if self._published else None)

    @property
    def feature_importances_(self) -> np.ndarray:
        """(n_features,) summing to 1, for the model as it stands."""
        if self._published:
            return self._published.estimator.feature_importances_
        weights = self._calibrated().classifier.directions @ self._reference.whitener.T
        return shares(np.linalg.norm(weights, axis=0))

    def get_state(self) -> dict[str, np.ndarray]:
        """What has been learned of this session, as plain arrays that `numpy.savez` stores."""
        return {
            **self._calibrated().get_state(),
            "version": np.array(_STATE_VERSION),
            "calibration": self._fingerprint(),
            "counts": np.array([self._trial, self._in_trial, self._artefacts, self.refits]),
            "verdict": self._verdict.copy(),
        }

    def set_state(self, state: Mapping[str, np.ndarray]) -> None:
        """Go on from `get_state` of a decoder with the same calibration."""
        if self.get_state().keys() - state.keys() or state["version"] != _STATE_VERSION:
            raise UserError("This is not a decoder state that this version can read. Start afresh.")
        ours, theirs = self._fingerprint(), state["calibration"]
        if ours.shape != theirs.shape or not np.allclose(ours, theirs, equal_nan=True):
            raise UserError("This state was learned with another calibration. Calibrate as before.")
        self._before = None
        self._begin(self._same_sitting)
        self._adaptation.set_state(state)
        self._trial, in_trial, self._artefacts, self._refits = state["counts"].tolist()
        self._in_trial, self._verdict = bool(in_trial), np.array(state["verdict"])
        if self._published and self._refit and self._refits:
            self._published.refit_now(*self._recent())
            self._published.refits = self._refits
        self._encode_open()

    def close(self) -> None:
        """Let the background thread go."""
        if self._published:
            self._published.close()

    def _calibrated(self) -> Adaptation:
        if not hasattr(self, "classes_"):
            raise UserError("The decoder has no calibration. Call calibrate(X, y, trials) first.")
        return self._adaptation

    def _begin(self, same_sitting: bool | None) -> None:
        self._adaptation = Adaptation(
            self._reference, same_sitting, learn=self._refit and not self._published
        )
        self._artefacts = 0
        self._encode_open()

    def _clean(self, x: ArrayLike) -> np.ndarray:
        return self._calibrated().clean(inputs.as_window(x, self._reference.n_features))

    def _encode(self, rows: np.ndarray) -> np.ndarray:
        """What is averaged over a clip: the estimator's votes, or points for the decoder's own model."""
        if self._published:
            return self._published.votes(self._adaptation.aligned(rows))
        return self._adaptation.points(rows)

    def _encode_open(self) -> None:
        self._open = self._encode(self._adaptation.memory.open)

    def _with(self, row: np.ndarray) -> np.ndarray:
        return np.concatenate([self._open, self._encode(row)]) if usable(row)[0] else self._open

    def _judge(self, encoded: np.ndarray) -> np.ndarray:
        retention = gathering.retention_for(self._in_trial, self._reference.clip_length, self._tuning)
        return self._weigh(encoded if self._evidence else encoded[-1:], retention)

    def _weigh(self, encoded: np.ndarray, retention: float) -> np.ndarray:
        if not len(encoded):
            return self._ignorance()
        mean, n_windows = gathering.gather(encoded, retention, self._tuning)
        return (
            softmax(mean) if self._published else self._adaptation.classifier.probabilities(mean, n_windows)
        )

    def _learn(self, row: np.ndarray) -> None:
        session, memory = self._adaptation, self._adaptation.memory
        memory.add(row)
        self._artefacts = 0
        if self._in_trial:
            if len(memory.open) >= self._tuning.windows(self._tuning.longest_clip_seconds):
                self.end_trial()
        else:
            points = session.points(memory.open) if self._published else self._open
            if cut := find_change(
                points, session.classifier.directions, self._reference.clip_length, self._tuning
            ):
                memory.close(cut, UNMARKED)
                self._update()
        if session.ready_to_settle:
            self._update()

    def _follow_the_cap(self, x: ArrayLike) -> None:
        """Align afresh after a long run of artefacts, and go back if it was only a long artefact."""
        if self._artefacts > self._tuning.windows(self._tuning.longest_artefact_seconds):
            self._before = self._before or self._adaptation
            self._begin(same_sitting=False)
        elif self._before and usable(self._before.clean(inputs.as_window(x, self._reference.n_features)))[0]:
            self._adaptation, self._before = self._before, None
            self._encode_open()

    def _update(self) -> None:
        try:
            self._adaptation.update()
            self._refits += self._refit
            self._error = None
        except np.linalg.LinAlgError as error:
            self._error = f"LinAlgError: {error}"
        self._encode_open()

    def _recent(self) -> tuple[np.ndarray, np.ndarray]:
        memory = self._adaptation.memory
        return self._adaptation.aligned(memory.rows()), memory.labels()

    def _ignorance(self) -> np.ndarray:
        return np.full(len(self.classes_), 1 / len(self.classes_))

    def _fingerprint(self) -> np.ndarray:
        return np.append(self._reference.screen.origin, len(self.classes_))
