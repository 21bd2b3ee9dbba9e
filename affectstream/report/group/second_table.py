"""`seconds.csv`: a row for each readout of each presentation. docs/reports.md describes the columns."""

from collections.abc import Sequence
from pathlib import Path

from affectstream.report.clip_table import WHO, who_cells
from affectstream.report.presentations import Presentation
from affectstream.report.spreadsheet import cells, write_table

SECONDS = "seconds.csv"
_FIXED = (
    *WHO,
    *("clip", "stimulus", "condition", "counted", "readout"),
    *("second", "file_second", "onset", "label", "usable", "quality"),
)


def write_seconds(folder: Path, presentations: Sequence[Presentation], classes: Sequence[str]) -> Path:
    columns = [*_FIXED, *(f"p_{name}" for name in classes)]
    return write_table(folder / SECONDS, columns, (_lines(one, classes) for one in presentations))


def _lines(one: Presentation, classes: Sequence[str]) -> str:
    """A study has up to millions of these, so what is the same throughout a clip is formatted once."""
    own = one.visit.manifest.classes
    readout = "now" if one.visit.follows_change else "clip so far"
    shown = (one.clip.number, one.stimulus.name, one.stimulus.condition, one.counted, readout)
    same = cells((*who_cells(one.visit), *shown))
    labels = {label: cells([label]) for label in set(one.labels)}
    shares = "".join(f",{{{own.index(name)}:.6f}}" if name in own else "," for name in classes)
    blank, start = "," * len(classes), one.stimulus.start or 0.0
    arrays = (one.seconds, one.onsets, one.usable, one.qualities, one.probabilities)
    return "".join(
        f"{same},{second},{start + second:.10g},{onset:.10g},{labels[label]},{usable:d},{quality:.3g}"
        f"{shares.format(*probabilities) if usable else blank}\n"
        for label, second, onset, usable, quality, probabilities in zip(
            one.labels, *(array.tolist() for array in arrays), strict=True
        )
    )
