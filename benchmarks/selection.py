"""How much of the decoder's accuracy comes from fitting its settings to the subjects at hand?

Random settings are scored on SEED-IV under the `live` protocol. Each subject is then given the one that did
best on all the others. It takes a quarter of an hour of CPU.

    python -m benchmarks.selection SEED_IV_DIR
"""

import argparse
from functools import partial
from itertools import combinations
from pathlib import Path
from unittest.mock import patch

import numpy as np

from affectstream.evaluate.datasets.dataset import Dataset
from affectstream.evaluate.datasets.folder import open_folder, read_dataset
from affectstream.models.online.tuning import Tuning
from affectstream.settings.schema import Settings
from benchmarks.agreement import evaluate

N_DRAWS = 80
RANGES = {  # each is drawn evenly on a log scale
    "gain_removed": (0.3, 0.95),
    "squash": (0.5, 3),
    "shrinkage": (0.5, 5),
    "class_variance": (0.1, 1.5),
    "offset_variance": (1, 10),
    "drift_variance": (0.1, 1),
    "noise_seconds": (4, 80),
    "onset_seconds": (2, 20),
    "ridge": (0.2, 2),
    "sharpness": (10, 80),
    "balance": (1, 10),
    "fading_seconds": (40, 400),
    "little_variety": (0.2, 0.5),
}


def _by_subject(dataset: Dataset) -> list[float]:
    return [
        100 * np.mean([np.mean(evaluate(dataset, a, b) == b.labels) for a, b in combinations(sessions, 2)])
        for sessions in dataset.by_subject.values()
    ]


def _with_random_settings(dataset: Dataset, rng: np.random.Generator) -> list[float]:
    drawn = {name: float(np.exp(rng.uniform(*np.log(limits)))) for name, limits in RANGES.items()}
    with patch("affectstream.models.decoder.Tuning", partial(Tuning, **drawn)):
        return _by_subject(dataset)


def main(folder: Path) -> None:
    dataset = read_dataset(open_folder(folder, Settings()), "unsmoothed", Settings())
    rng = np.random.default_rng(0)
    scores = np.array([_with_random_settings(dataset, rng) for _ in range(N_DRAWS)])
    picks = (scores.sum(axis=1, keepdims=True) - scores).argmax(axis=0)
    print(f"`live` accuracy on another day, {scores.shape[1]} subjects, {N_DRAWS} random settings")
    for what, accuracy in {
        "the shipped settings": np.mean(_by_subject(dataset)),
        "the best draw, picked on all subjects": scores.mean(axis=1).max(),
        "the best draw, picked on the other subjects": np.mean(scores[picks, np.arange(len(picks))]),
        "the median draw": np.median(scores.mean(axis=1)),
        "the worst draw": scores.mean(axis=1).min(),
    }.items():
        print(f"  {what:46}{accuracy:5.1f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Choose the decoder's settings by leaving subjects out.")
    parser.add_argument("folder", type=Path, metavar="SEED_IV_DIR")
    main(parser.parse_args().folder)
