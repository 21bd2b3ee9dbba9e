"""The results as CSV. Every row names its protocol, so none can be quoted without it."""

import csv
import io
from collections.abc import Callable, Iterator
from itertools import combinations
from pathlib import Path

import numpy as np

from affectstream.disk import replace_file
from affectstream.evaluate import metrics
from affectstream.evaluate.results import Results
from affectstream.text.labels import to_cell

Rows = Iterator[tuple[object, ...]]  # the header comes first


def write_tables(results: Results, out: Path) -> None:
    for name, rows in TABLES.items():
        header, *body = rows(results)
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(map(_cell, ("protocol", *header)))
        writer.writerows(map(_cell, (results.protocol_mark, *row)) for row in body)
        content = text.getvalue()
        # Excel takes a file for UTF-8 only if it has the mark, which other readers would rather not see.
        replace_file(out / name, content.encode("ascii" if content.isascii() else "utf-8-sig"))


def _cell(value: object) -> object:
    if isinstance(value, float):
        return "" if np.isnan(value) else f"{value:.6g}"
    return to_cell(value) if isinstance(value, str) else value


def _summary(results: Results) -> Rows:
    what = ("method", "dataset", "split", "model", "condition", "input", "settings_tried", "subjects")
    yield (*what, "accuracy", "low", "high", "balanced_accuracy", "calibration_error")
    for each in results.methods:
        method = each.method
        about = (
            results.dataset,
            results.split,
            method.model,
            method.condition,
            method.origin,
            len(method.grid),
        )
        scores = (*vars(each.accuracy).values(), each.balanced_accuracy, each.calibration_error)
        yield (each.name, *about, len(each.by_subject), *scores)


def _subjects(results: Results) -> Rows:
    yield ("subject", *(each.name for each in results.methods))
    for subject in results.subjects:
        yield (subject, *(each.by_subject[subject] for each in results.methods))


def _tasks(results: Results) -> Rows:
    yield ("method", "subject", "task", "windows", "accuracy", "balanced_accuracy", "detail")
    for each in results.methods:
        for task in each.tasks:
            scores = (task.accuracy, task.balanced_accuracy)
            yield (each.name, task.subject, task.task, len(task.truth), *scores, task.outcome.detail)


def _predictions(results: Results) -> Rows:
    classes = results.classes
    yield ("method", "subject", "task", "clip", "true", "predicted", *(f"p_{name}" for name in classes))
    for each in results.methods:
        for task in each.tasks:
            for clip, truth, row in zip(task.clips, task.truth, task.outcome.probabilities, strict=True):
                yield (
                    each.name,
                    task.subject,
                    task.task,
                    clip,
                    classes[truth],
                    classes[row.argmax()],
                    *row.tolist(),
                )


def _confusion(results: Results) -> Rows:
    yield ("method", "true", *(f"as_{name}" for name in results.classes))
    for each in results.methods:
        for name, counts in zip(results.classes, metrics.confusion(*each.pooled), strict=True):
            yield (each.name, name, *counts)


def _coverage(results: Results) -> Rows:
    yield ("method", "min_confidence", "coverage", "accuracy")
    for each in results.methods:
        yield from ((each.name, *row) for row in metrics.coverage(*each.pooled))


def _friedman(results: Results) -> Rows:
    yield ("method", "mean_rank", "friedman_chi2", "friedman_p", "nemenyi_critical_difference")
    if ranking := results.ranking:
        for each, rank in zip(results.methods, ranking.ranks, strict=True):
            yield (each.name, rank, ranking.statistic, ranking.p, ranking.critical_difference)


def _differences(results: Results) -> Rows:
    yield ("method", "minus", "difference", "low", "high", "nemenyi_p")
    for (first, earlier), (second, later) in combinations(enumerate(results.methods), 2):
        p = results.ranking.pairwise_p[first, second] if results.ranking else np.nan
        yield (later.name, earlier.name, *vars(later.minus(earlier)).values(), p)


def _bands(results: Results) -> Rows:
    yield ("method", "band", "importance")
    for each in results.methods:
        yield from ((each.name, *item) for item in each.bands.items())


def _channels(results: Results) -> Rows:
    yield ("method", "channel", "importance")
    for each in results.methods:
        yield from ((each.name, *item) for item in each.channels.items())


TABLES: dict[str, Callable[[Results], Rows]] = {
    "summary.csv": _summary,
    "subjects.csv": _subjects,
    "tasks.csv": _tasks,
    "predictions.csv": _predictions,
    "confusion.csv": _confusion,
    "coverage.csv": _coverage,
    "friedman.csv": _friedman,
    "differences.csv": _differences,
    "bands.csv": _bands,
    "channels.csv": _channels,
}
