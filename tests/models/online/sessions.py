"""Made-up sessions with a class effect, a clip effect, window noise and a shift between days."""

from typing import NamedTuple

import numpy as np

from affectstream.models import OnlineDecoder

CALIBRATION = [0, 1, 2, 3, 2, 0, 3, 1, 1, 3, 0, 2]
MIXED = [2, 0, 3, 1, 1, 2, 0, 3, 3, 1, 2, 0]
REST = 4


class Made(NamedTuple):
    X: np.ndarray
    y: np.ndarray
    trials: np.ndarray


def session(labels=CALIBRATION, day=0, *, shift=1.5, effect=0.5, windows=12, features=120, person=0):
    """Day 0 has no shift. The classes are the same for every `person`."""
    classes = np.random.default_rng(0).normal(0, effect, (REST + 1, features))
    offset = np.random.default_rng([1, day, person]).normal(0, shift, features) * (day > 0)
    rng = np.random.default_rng([2, day, person, *labels])
    y, trials = np.repeat(labels, windows), np.repeat(np.arange(len(labels)), windows)
    clips = rng.normal(0, 0.25, (len(labels), features))
    return Made(20 + offset + classes[y] + clips[trials] + rng.normal(size=(len(y), features)), y, trials)


def calibrated(same_sitting=False, **options):
    return OnlineDecoder(same_sitting, **options).calibrate(*session())


def decode(decoder, X, trials=None):
    probabilities = []
    for index, x in enumerate(X):
        if trials is not None and (index == 0 or trials[index] != trials[index - 1]):
            decoder.start_trial()
        probabilities.append(decoder.step(x))
    return np.array(probabilities)


def accuracy(decoder, made, markers=True):
    probabilities = decode(decoder, made.X, made.trials if markers else None)
    return np.mean(decoder.classes_[probabilities.argmax(axis=1)] == made.y)
