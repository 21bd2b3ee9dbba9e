"""The table of clips that the model is fitted on, and what is assumed about them.

A clip's mean is the sum of its session's offset, a slow drift, its class's mean, an effect of its own and the
mean of its windows' noise. Variances are in units of the clip's own effect.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import lru_cache

import numpy as np

from affectstream.models.online.tuning import Tuning

UNKNOWN = -1
AT_REST = -2


@dataclass(frozen=True)
class ClipMeans:
    means: np.ndarray  # (n_clips, n_features)
    noise: np.ndarray  # (n_clips,) variance about the class's mean
    labels: np.ndarray  # (n_clips,) index of the class, UNKNOWN or AT_REST
    sessions: np.ndarray  # (n_clips,)
    times: np.ndarray  # (n_clips,) in clips since the session began

    @classmethod
    def of(
        cls,
        parts: Sequence[np.ndarray],
        labels: Sequence[int],
        session: int,
        times: Sequence[float],
        tuning: Tuning,
    ) -> "ClipMeans":
        """`parts` holds the scores (n_windows, n_features) of each clip."""
        return cls(
            np.array([clip_mean(part, tuning) for part in parts]),
            clip_noise(np.array([len(part) for part in parts]), tuning)
            - tuning.rest_repeats * np.equal(labels, AT_REST),
            np.array(labels, int),
            np.full(len(parts), session),
            np.array(times, float),
        )

    @classmethod
    def join(cls, tables: Sequence["ClipMeans"]) -> "ClipMeans":
        return cls(*(np.concatenate([getattr(one, field.name) for one in tables]) for field in fields(cls)))

    def where(self, mask: np.ndarray) -> "ClipMeans":
        return ClipMeans(*(getattr(self, field.name)[mask] for field in fields(self)))


def onset_weights(n_windows: int, tuning: Tuning) -> np.ndarray:
    """An emotion takes some seconds to build up, so a clip's first windows count for less."""
    return 1 - np.exp(-np.arange(1, n_windows + 1) * (tuning.window / tuning.onset_seconds))


def clip_mean(values: np.ndarray, tuning: Tuning) -> np.ndarray:
    return _mean_weights(len(values), tuning) @ values


@lru_cache(maxsize=256)
def _mean_weights(n_windows: int, tuning: Tuning) -> np.ndarray:
    weights = onset_weights(n_windows, tuning)
    return (weights / weights.sum()).astype(np.float32)


def clip_noise(n_windows: np.ndarray | float, tuning: Tuning) -> np.ndarray:
    return 1 + tuning.noise_seconds / tuning.window / np.asarray(n_windows)


def background(sessions: np.ndarray, times: np.ndarray, tuning: Tuning) -> np.ndarray:
    """(n_clips, n_clips) the covariance that clips have whatever their class."""
    drift = tuning.drift_variance * np.exp(-np.abs(times[:, None] - times) / tuning.drift_clips)
    return tuning.level_variance + (sessions[:, None] == sessions) * (tuning.offset_variance + drift)
