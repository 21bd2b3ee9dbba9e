"""How much of the decoder's accuracy comes from fitting its settings to the subjects at hand?

Random settings are scored on SEED-IV under the `live` protocol, on the six shapes of session. Each subject is
then given the setting that did best on all the others. A draw takes a minute of CPU.

    python -m benchmarks.selection SEED_IV_DIR [--condition warm-up] [--draws 30]
"""

import argparse
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np

from affectstream.evaluate.conditions import CONDITIONS, STARTS, Condition
from affectstream.evaluate.datasets.dataset import Dataset
from affectstream.evaluate.datasets.folder import open_folder, read_dataset
from affectstream.evaluate.problem import pose, tested_runs
from affectstream.evaluate.protocols import DECODER, decode_live
from affectstream.evaluate.shapes import SHAPES
from affectstream.evaluate.splits import make_tasks
from affectstream.models.online.tuning import Tuning
from affectstream.settings.schema import Settings

VARIED = (  # each is drawn from half to twice its value, evenly on a log scale
    *("squash", "shrinkage", "gain_variance", "slow_weight"),
    *("class_variance", "offset_variance", "drift_variance", "noise_seconds", "onset_seconds"),
    *("ridge", "sharpness", "balance", "anchored_sharpness"),
    *("mix_amplitude", "mix_noise", "one_class_odds", "two_class_odds", "runs_odds", "mix_favour"),
    *("mix_tempering", "clear_and_sudden", "longest_seconds"),
)


def accuracies(dataset: Dataset, condition: Condition, **tuning: float) -> np.ndarray:
    """(n_subjects, n_shapes) in per cent."""
    settings, found = Settings(), {}
    with patch("affectstream.models.decoder.Tuning", partial(Tuning, **tuning)):
        for task in make_tasks(dataset, "cross-session", settings.evaluate)[0]:
            row = []
            for shape in SHAPES:
                problem = pose(task, condition, dataset, settings.features, shape)
                decoded = decode_live(problem, DECODER, {}, condition).probabilities.argmax(axis=1)
                truth = np.concatenate([run.labels for run in tested_runs(task, condition, shape)])
                row.append(100 * np.mean(np.array(dataset.classes)[decoded] == truth))
            found.setdefault(task.subject, []).append(row)
    return np.array([np.mean(rows, axis=0) for rows in found.values()])


def main(folder: Path, condition: str, draws: int) -> None:
    dataset = read_dataset(open_folder(folder, Settings()), "unsmoothed", Settings())
    score, rng = partial(accuracies, dataset, CONDITIONS[condition]), np.random.default_rng(0)
    drawn = [{name: getattr(Tuning, name) * 2 ** rng.uniform(-1, 1) for name in VARIED} for _ in range(draws)]
    scores = np.array([score(**tuning) for tuning in drawn])  # (n_draws, n_subjects, n_shapes)
    means = scores.mean(axis=2)
    picks = (means.sum(axis=1, keepdims=True) - means).argmax(axis=0)
    ranked = scores[np.argsort(means.mean(axis=1))]
    print(f"`live` accuracy, {condition}, {len(picks)} subjects, {draws} random settings")
    print(" " * 46 + "".join(f"{name:>8}" for name in (*SHAPES, "mean")))
    for what, table in {
        "the shipped settings": score(),
        "the best draw, picked on all subjects": ranked[-1],
        "the best draw, picked on the other subjects": scores[picks, np.arange(len(picks))],
        "the median draw": ranked[draws // 2],
        "the worst draw": ranked[0],
    }.items():
        print(f"{what:46}" + "".join(f"{value:8.1f}" for value in (*table.mean(axis=0), table.mean())))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Choose the decoder's settings by leaving subjects out.")
    parser.add_argument("folder", type=Path, metavar="SEED_IV_DIR")
    parser.add_argument("--condition", choices=STARTS, default="warm-up")
    parser.add_argument("--draws", type=int, default=30)
    arguments = parser.parse_args()
    main(arguments.folder, arguments.condition, arguments.draws)
