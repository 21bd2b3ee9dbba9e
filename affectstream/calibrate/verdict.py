"""Say whether a calibration is usable, and what would make it better."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from rich.cells import cell_len

from affectstream.calibrate.holdout import count_runs, decode_held_out, interval
from affectstream.calibrate.store import Calibration
from affectstream.text.phrases import list_names

Outcome = Literal["usable", "chance", "few clips", "drift", "unchecked"]

_ENOUGH_CLIPS = 3  # of each class
_PROMISING = 0.45  # above chance; if that proves nothing, it is for lack of clips
_LAGGING = 0.15  # below the mean accuracy, for a class to be called weak


@dataclass(frozen=True)
class Verdict:
    outcome: Outcome
    classes: tuple[str, ...]
    clips: dict[str, int]  # that gave a window, by label
    windows: int  # rejected ones included
    rejected: dict[str, int]
    bad_channels: dict[str, str]
    simulated: bool
    accuracy: float | None = None  # mean over classes; None if it could not be checked
    interval: tuple[float, float] | None = None
    recalls: dict[str, float] | None = None
    confusion: list[list[int]] | None = None  # windows, (true, decoded)

    @property
    def usable(self) -> bool | None:
        """None if the clips cannot tell."""
        return {"usable": True, "chance": False}.get(self.outcome)

    @property
    def chance(self) -> float:
        return 1 / len(self.classes)

    @property
    def needs_more(self) -> dict[str, str]:
        """Each label that needs more clips, and why."""
        reasons = {
            label: f"{count or 'no'} usable clip{'' if count == 1 else 's'}"
            for label, count in self.clips.items()
            if count < _ENOUGH_CLIPS or self.outcome == "few clips"
        }
        for label, recall in sorted((self.recalls or {}).items(), key=lambda item: item[1]):
            if recall <= self.chance or recall < (self.accuracy or 0.0) - _LAGGING:
                reasons.setdefault(label, f"{recall:.0%} right")
        return reasons

    @property
    def headline(self) -> str:
        single = list_names(label for label in self.classes if self.clips[label] == 1)
        return {
            "usable": "The calibration is usable: it is clearly better than chance.",
            "chance": "The calibration is not better than chance, as far as these clips can tell. Check the "
            "signal, and record more or stronger clips before you rely on it.",
            "few clips": "The calibration looks promising, but that could be luck: with so few clips it is "
            "not better than chance by a safe margin.",
            "drift": "The calibration tells its clips apart, but clips of one label were recorded in a row, "
            "so slow drift could explain that. Record the labels in mixed order to be sure.",
            "unchecked": f"The calibration is ready, but it cannot check itself: there is only one clip of "
            f"{single}. Leaving that clip out leaves nothing to learn it from.",
        }[self.outcome]

    def findings(self) -> list[str]:
        """All but the headline and the confusion matrix, a sentence or two each."""
        bad = list_names((f"{name} ({faults})" for name, faults in self.bad_channels.items()), most=16)
        rejected = f"Rejected windows: {sum(self.rejected.values())} of {self.windows}"
        by_label = list_names(f"{label} {count}" for label, count in self.rejected.items())
        more = list_names(f"{label} ({reason})" for label, reason in self.needs_more.items())
        return [
            *self._accuracy_lines(),
            f"Bad channels: {bad or 'none'}.",
            f"{rejected} ({by_label})." if by_label else f"{rejected}.",
            f"Needs more clips: {more}." if more else "No label stands out as needing more clips.",
        ]

    def lines(self) -> list[str]:
        """The whole verdict, for a terminal."""
        return [self.headline, *self.findings(), *self._confusion_lines()]

    def _accuracy_lines(self) -> list[str]:
        if self.accuracy is None or self.interval is None:
            return []
        low, high = self.interval
        caveat = (
            "The EEG is simulated, so this says nothing about real accuracy."
            if self.simulated
            else "Expect less on another day."
        )
        return [
            f"Accuracy {self.accuracy:.0%} (95% interval {low:.0%} to {high:.0%}, from "
            f"{sum(self.clips.values())} clips); chance is {self.chance:.0%}.",
            f"Measured by leaving whole clips out: live protocol, same sitting. {caveat}",
        ]

    def _confusion_lines(self) -> list[str]:
        if self.confusion is None:
            return []
        rows = [["", *self.classes]]
        rows += [[label, *map(str, row)] for label, row in zip(self.classes, self.confusion, strict=True)]
        widths = [max(map(cell_len, column)) + 2 for column in zip(*rows, strict=True)]
        table = (
            "".join(" " * (width - cell_len(cell)) + cell for cell, width in zip(row, widths, strict=True))
            for row in rows
        )
        return ["Confusion matrix, in windows (rows are true, columns decoded):", *table]


def judge(calibration: Calibration) -> Verdict:
    """Check a calibration by decoding each clip as `live` would, from the other clips alone."""
    used = Counter(calibration.labels[clip] for clip in np.unique(calibration.trials))
    verdict = Verdict(
        "unchecked",
        calibration.classes,
        {label: used[label] for label in sorted(set(calibration.labels.values()))},
        len(calibration.y) + sum(calibration.rejected.values()),
        calibration.rejected,
        calibration.bad_channels,
        calibration.simulated,
    )
    if min(used.values()) < 2:
        return verdict
    held_out = decode_held_out(calibration)
    accuracy = float(held_out.recalls.mean())
    bounds = interval(accuracy, np.bincount(held_out.truths))
    return replace(
        verdict,
        outcome=_outcome(accuracy, bounds[0], held_out.truths),
        accuracy=accuracy,
        interval=bounds,
        recalls=dict(zip(verdict.classes, held_out.recalls.tolist(), strict=True)),
        confusion=held_out.confusion.tolist(),
    )


def _outcome(accuracy: float, lowest: float, truths: np.ndarray) -> Outcome:
    runs = count_runs(truths)
    chance = 1 / len(runs)
    if lowest <= chance:
        return "few clips" if accuracy >= chance + _PROMISING else "chance"
    in_blocks = len(truths) >= 2 * runs.sum()
    if runs.min() < 2 or (in_blocks and interval(accuracy, runs)[0] <= chance):
        return "drift"
    return "usable"
