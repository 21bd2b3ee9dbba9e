"""The feature scaling that the estimators do by themselves."""

from typing import NamedTuple

import numpy as np

SCALINGS = ("minmax", "standard", "robust", None)
# About the standard deviation of a feature scaled to [0, 1], so that one set of penalties suits every method.
SPREAD = 0.25
_SQUASH = 1.5  # interquartile ranges, which is two standard deviations of a normal distribution


class FeatureScaler(NamedTuple):
    """Maps X (n, d) to centred features. Each array is (d,)."""

    centre: np.ndarray
    gain: np.ndarray
    squash: tuple[np.ndarray, np.ndarray] | None = None  # centre and gain of a tanh that comes first

    def __call__(self, X: np.ndarray) -> np.ndarray:
        if self.squash is not None:
            X = np.tanh((X - self.squash[0]) * self.squash[1])
        return (X - self.centre) * self.gain


def fit_scaler(X: np.ndarray, method: str | None) -> FeatureScaler:
    """The scaler for the rows X (n, d). A feature that does not vary there becomes zero."""
    if method is None:
        return FeatureScaler(X.mean(axis=0), np.ones(X.shape[1]))
    if method == "minmax":
        return FeatureScaler(X.mean(axis=0), _inverse(np.ptp(X, axis=0), X))
    if method == "standard":
        return FeatureScaler(X.mean(axis=0), SPREAD * _inverse(X.std(axis=0), X))
    last = len(X) - 1
    low, median, high = np.sort(X, axis=0)[[last // 4, last // 2, last - last // 4]]
    gain = _inverse(_SQUASH * np.where(high > low, high - low, X.std(axis=0)), X)
    return fit_scaler(np.tanh((X - median) * gain), "standard")._replace(squash=(median, gain))


def _inverse(spread: np.ndarray, X: np.ndarray) -> np.ndarray:
    varies = spread > 1e-12 * np.abs(X).max(axis=0)
    return np.divide(1, spread, out=np.zeros_like(spread), where=varies)
