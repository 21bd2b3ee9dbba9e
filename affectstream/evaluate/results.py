"""A finished evaluation, and the figures that follow from it."""

from dataclasses import astuple, dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from affectstream.evaluate import metrics
from affectstream.evaluate.plan import Method
from affectstream.evaluate.protocols import Outcome
from affectstream.evaluate.statistics import Estimate, Ranking, estimate, rank_methods
from affectstream.models.importance import by_band, by_channel
from affectstream.settings.evaluate import Protocol, Split


@dataclass(frozen=True)
class TaskResult:
    subject: str
    task: str
    clips: NDArray[np.int_]  # (n_windows,)
    truth: NDArray[np.int_]  # (n_windows,) class numbers
    outcome: Outcome

    @property
    def accuracy(self) -> float:
        return metrics.accuracy(self.outcome.probabilities, self.truth)

    @property
    def balanced_accuracy(self) -> float:
        return metrics.balanced_accuracy(self.outcome.probabilities, self.truth)


@dataclass(frozen=True)
class MethodResult:
    method: Method
    feature_names: tuple[str, ...]
    tasks: tuple[TaskResult, ...]

    @property
    def name(self) -> str:
        return self.method.name

    @cached_property
    def by_subject(self) -> dict[str, float]:
        """Each subject's accuracy: the mean over their tasks."""
        return self._subject_means("accuracy")

    @property
    def accuracy(self) -> Estimate:
        mean, low, high = np.clip(astuple(estimate(np.array(list(self.by_subject.values())))), 0, 1)
        return Estimate(mean, low, high)

    @property
    def balanced_accuracy(self) -> float:
        return float(np.mean(list(self._subject_means("balanced_accuracy").values())))

    @cached_property
    def pooled(self) -> tuple[NDArray, NDArray]:
        """The probabilities and the truth of all windows."""
        probabilities = np.vstack([task.outcome.probabilities for task in self.tasks])
        return probabilities, np.concatenate([task.truth for task in self.tasks])

    @property
    def calibration_error(self) -> float:
        return metrics.calibration_error(*self.pooled)

    @cached_property
    def importance(self) -> NDArray | None:
        """(n_features,) the mean over tasks; None if the model does not say."""
        known = [task.outcome.importance for task in self.tasks if np.isfinite(task.outcome.importance).all()]
        return np.mean(known, axis=0) if known else None

    @property
    def bands(self) -> dict[str, float]:
        return {} if self.importance is None else by_band(self.importance, self.feature_names)

    @property
    def channels(self) -> dict[str, float]:
        return {} if self.importance is None else by_channel(self.importance, self.feature_names)

    def minus(self, other: "MethodResult") -> Estimate:
        """The difference in accuracy, paired by subject."""
        return estimate(
            np.array([self.by_subject[subject] - other.by_subject[subject] for subject in self.by_subject])
        )

    def _subject_means(self, score: str) -> dict[str, float]:
        scores: dict[str, list[float]] = {}
        for task in self.tasks:
            scores.setdefault(task.subject, []).append(getattr(task, score))
        return {subject: float(np.mean(values)) for subject, values in scores.items()}


@dataclass(frozen=True)
class Results:
    dataset: str
    protocol: Protocol
    split: Split
    classes: tuple[str, ...]
    methods: tuple[MethodResult, ...]  # all on the same tasks
    notes: tuple[str, ...]
    reused: int  # fits taken from an earlier run

    @property
    def subjects(self) -> list[str]:
        return list(self.methods[0].by_subject)

    @property
    def protocol_mark(self) -> str:
        """Stands beside every figure."""
        return "paper (picked on the test labels)" if self.protocol == "paper" else self.protocol

    @cached_property
    def ranking(self) -> Ranking | None:
        return rank_methods(
            np.array([[each.by_subject[name] for each in self.methods] for name in self.subjects])
        )
