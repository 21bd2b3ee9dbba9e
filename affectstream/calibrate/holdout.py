"""Decode each clip of a calibration with a decoder that has never seen it."""

from contextlib import closing
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from affectstream.calibrate.chance import run_starts
from affectstream.calibrate.store import Calibration
from affectstream.clips.clip import Clip
from affectstream.clips.driver import drive
from affectstream.models.decoder import OnlineDecoder

_MOST_FOLDS = 6


@dataclass(frozen=True)
class HeldOut:
    """One row for each clip, in recorded order."""

    truths: NDArray[np.int64]  # (n_clips,) index of the class
    counts: NDArray[np.int64]  # (n_clips, n_classes) windows decoded as each class
    lengths: NDArray[np.int64]  # (n_clips,) windows

    @property
    def confusion(self) -> NDArray[np.int64]:
        """(true, decoded) windows."""
        return np.eye(self.counts.shape[1], dtype=int)[self.truths].T @ self.counts

    @property
    def recalls(self) -> NDArray[np.float64]:
        """(n_classes,) share of windows decoded rightly. Clips count equally, whatever their length."""
        right = self.counts[np.arange(len(self.truths)), self.truths] / self.lengths
        return np.bincount(self.truths, right) / np.bincount(self.truths)


def decode_held_out(calibration: Calibration) -> HeldOut:
    """Every class needs two clips."""
    X, y, trials = calibration.X, calibration.y, calibration.trials
    clips = np.array(list(dict.fromkeys(trials.tolist())))
    truths = np.array([calibration.classes.index(calibration.labels[clip]) for clip in clips])
    counts = np.zeros((len(clips), len(calibration.classes)), dtype=np.int64)
    lengths, folds = np.zeros(len(clips), dtype=np.int64), assign_folds(truths)
    for fold in np.unique(folds):
        known = np.isin(trials, clips[folds != fold])
        decoder = OnlineDecoder(
            True, window=calibration.features.window, feature_names=calibration.feature_names
        )
        with closing(decoder):
            decoder.calibrate(X[known], y[known], trials[known])
            shown = {number: Clip("clip", 0.0) for number in clips[folds == fold].tolist()}
            readouts = drive(decoder, X[~known], [shown[number] for number in trials[~known].tolist()])
        for row in np.flatnonzero(folds == fold):
            own = readouts[trials[~known] == clips[row]]
            decided = own[np.ptp(own, axis=1) > 0]  # with no evidence, the readout names no class
            counts[row], lengths[row] = np.bincount(decided.argmax(axis=1), minlength=own.shape[1]), len(own)
    return HeldOut(truths, counts, lengths)


def assign_folds(truths: NDArray[np.int64]) -> NDArray[np.int64]:
    """Return the fold of each clip.

    A fold takes clips of every class: leaving out one clip alone tilts the rest against its class. Clips of
    one class in a row go together, or each would be known by the drift that it shares with its neighbour.
    """
    starts = run_starts(truths)
    folds = np.zeros(len(truths), dtype=np.int64)
    for label in np.unique(truths):
        own = truths == label
        units = starts[own] if starts[own].sum() > 1 else np.ones(own.sum(), dtype=bool)
        folds[own] = (np.cumsum(units) - 1) % _MOST_FOLDS
    return folds
