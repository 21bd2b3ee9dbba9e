"""The table of clips that the model is fitted on, and what is assumed about them.

A clip's mean is the sum of its session's offset, a slow drift, its class's mean, an effect of its own and the
mean of its windows' noise. Variances are in units of the clip's own effect.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

UNKNOWN = -1
REST = -2

CLASS_VARIANCE = 0.4
REST_VARIANCE = 1.5
_REST_REPEATS = 0.6  # share of a clip's own effect that rest lacks: it is the same task every time
OFFSET_VARIANCE = 3.0
DRIFT_VARIANCE = 0.3
DRIFT_CLIPS = 12.0  # the drift's time constant
WINDOW_VARIANCE = 5.0  # of one window about its clip's mean
ONSET_WINDOWS = 2.0
_LEVEL_VARIANCE = 10.0  # shared by all sessions: nothing is assumed about where the scores are centred


@dataclass(frozen=True)
class Clips:
    means: np.ndarray  # (n_clips, n_features)
    noise: np.ndarray  # (n_clips,) variance about the class's mean
    labels: np.ndarray  # (n_clips,) index of the class, UNKNOWN or REST
    sessions: np.ndarray  # (n_clips,)
    times: np.ndarray  # (n_clips,) in clips since the session began

    @classmethod
    def of(
        cls, parts: Sequence[np.ndarray], labels: Sequence[int], session: int, times: Sequence[float]
    ) -> "Clips":
        """`parts` holds the scores (n_windows, n_features) of each clip."""
        return cls(
            np.array([clip_mean(part) for part in parts]),
            clip_noise(np.array([len(part) for part in parts])) - _REST_REPEATS * np.equal(labels, REST),
            np.array(labels, int),
            np.full(len(parts), session),
            np.array(times, float),
        )

    @classmethod
    def join(cls, tables: Sequence["Clips"]) -> "Clips":
        return cls(*(np.concatenate([getattr(one, field.name) for one in tables]) for field in fields(cls)))

    def where(self, mask: np.ndarray) -> "Clips":
        return Clips(*(getattr(self, field.name)[mask] for field in fields(self)))


def onset_weights(n_windows: int) -> np.ndarray:
    """An emotion takes some seconds to build up, so a clip's first windows count for less."""
    return 1 - np.exp(-np.arange(1, n_windows + 1) / ONSET_WINDOWS)


def clip_mean(values: np.ndarray) -> np.ndarray:
    weights = onset_weights(len(values))
    return (weights / weights.sum()).astype(values.dtype) @ values


def scatter(parts: Sequence[np.ndarray]) -> float:
    """The variance of a score within its clip."""
    squares = sum(np.vdot(part, part) - len(part) * (part.mean(axis=0) ** 2).sum() for part in parts)
    return max(float(squares), 0.0) / sum(part.size for part in parts)


def clip_noise(n_windows: np.ndarray | float) -> np.ndarray:
    return 1 + WINDOW_VARIANCE / np.asarray(n_windows)


def background(sessions: np.ndarray, times: np.ndarray) -> np.ndarray:
    """(n_clips, n_clips) the covariance that clips have whatever their class."""
    drift = DRIFT_VARIANCE * np.exp(-np.abs(times[:, None] - times) / DRIFT_CLIPS)
    return _LEVEL_VARIANCE + (sessions[:, None] == sessions) * (OFFSET_VARIANCE + drift)
