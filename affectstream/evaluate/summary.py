"""The results in words, for the terminal and the report."""

import math

from affectstream.evaluate.protocols import MEANINGS
from affectstream.evaluate.results import Results
from affectstream.evaluate.statistics import Estimate

_MOST_NOTES = 8


def with_interval(estimate: Estimate, signed: bool = False) -> str:
    """In per cent: `56.3 (51.0 to 61.6)`."""
    form = "+z.1f" if signed else ".1f"
    mean, low, high = (format(100 * value, form) for value in (estimate.mean, estimate.low, estimate.high))
    return mean if math.isnan(estimate.low) else f"{mean} ({low} to {high})"


def extent(results: Results) -> str:
    subjects, tasks = len(results.subjects), len(results.methods[0].tasks)
    return (
        f"{results.split}, {subjects} subject{'s' * (subjects != 1)}, {tasks} task{'s' * (tasks != 1)}, "
        f"chance {100 / len(results.classes):.0f}%"
    )


def summary_lines(results: Results) -> list[str]:
    lines = [
        f"{results.dataset}: {extent(results)}",
        f"Protocol {results.protocol}: {MEANINGS[results.protocol]}",
        "",
    ]
    rows = _rows(results)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines += ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    lines.append("")
    if ranking := results.ranking:
        lines.append(
            f"Friedman p = {ranking.p:.2g}; Nemenyi's critical difference {ranking.critical_difference:.2f}"
        )
    lines += [f"Note: {note}" for note in results.notes[:_MOST_NOTES]]
    if len(results.notes) > _MOST_NOTES:
        lines.append(f"The report has {len(results.notes) - _MOST_NOTES} more notes.")
    if results.reused:
        lines.append(f"Resumed: {results.reused} stored fit{'s' * (results.reused != 1)} reused")
    return lines


def _rows(results: Results) -> list[list[str]]:
    first = results.methods[0]
    rows = [["method", "input", f"{results.protocol} accuracy, % (95% CI)", "ECE", "top band"]]
    for each in results.methods:
        band = max(each.bands, key=each.bands.__getitem__, default="-")
        rows.append(
            [
                each.name,
                each.method.origin,
                with_interval(each.accuracy),
                f"{each.calibration_error:.3f}",
                band,
            ]
        )
    if len(results.methods) > 1:
        differences = [with_interval(each.minus(first), signed=True) for each in results.methods[1:]]
        for row, cell in zip(rows, [f"minus {first.name}", "", *differences], strict=True):
            row.append(cell)
    return rows
