"""The conditions that the decoder can be tried under. Each changes one thing from `standard`."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from affectstream.errors import UserError

Damage = Literal["dead", "wild", "flagged"]


@dataclass(frozen=True)
class Condition:
    description: str
    markers: bool = True
    align: bool = True
    evidence: bool = True
    refit: bool = True
    sitting: Literal["told", "decided"] = "told"
    extra: Literal["sessions", "people", "ratings"] | None = None
    damage: Damage | None = None
    one_emotion: bool = False
    stand_in_rest: bool = False
    warm_up: float = 0.0  # seconds of each emotion
    mix: Literal["even", "unknown"] = "even"
    mark: str = "{}"  # what its figures are called, with the protocol's name in the braces


CONDITIONS = {
    "standard": Condition("No warm-up; told when clips start, and whether the sitting is the same"),
    "warm-up": Condition(
        "The day starts with a minute of each emotion, labelled and never scored",
        warm_up=60.0,
        mark="{}, after a warm-up",
    ),
    "unknown-mix": Condition("No warm-up, and told that the mix of emotions is unknown", mix="unknown"),
    "no-markers": Condition("Not told when clips start or end", markers=False),
    "frozen": Condition("No alignment, evidence or refit", align=False, evidence=False, refit=False),
    "align-only": Condition("Alignment, but no evidence or refit", evidence=False, refit=False),
    "no-refit": Condition("Alignment and evidence, but no refit", refit=False),
    "auto-sitting": Condition("Decides for itself whether the sitting is the same", sitting="decided"),
    "more-sessions": Condition(
        "The subject's other sessions, later ones too, are calibrations",
        extra="sessions",
        mark="not {}: calibrated on later sessions too",
    ),
    "prior": Condition(
        "The other subjects' calibration sessions are a prior",
        extra="people",
        mark="{}, with other people as a prior",
    ),
    "ratings": Condition(
        "Given each clip's true label once it has ended", extra="ratings", mark="not {}: learns from ratings"
    ),
    "dead-channels": Condition(
        "5 in 62 channels stay 10 lower in DE from mid-session, unflagged", damage="dead"
    ),
    "wild-channels": Condition(
        "5 in 62 channels are 5 ± 2 higher in DE from mid-session, unflagged", damage="wild"
    ),
    "flagged-channels": Condition("5 in 62 channels are flagged as bad from mid-session", damage="flagged"),
    "one-emotion": Condition("Each emotion's clips are a session by themselves", one_emotion=True),
    "one-emotion-rest": Condition(
        "The same, after a rest baseline; if none was recorded, the first neutral clip stands in, unscored",
        one_emotion=True,
        stand_in_rest=True,
        mark="{}, with a baseline or a neutral clip for one",
    ),
}
# Tried on every shape, unless others are named: the ways in which a user can start another day.
STARTS = ("standard", "unknown-mix", "warm-up")
GROUPS = {"ablation": ("frozen", "align-only", "no-refit", "standard")}


def condition_names(names: Iterable[str]) -> list[str]:
    """Check the names, and put each group's members in its place."""
    chosen = [member for name in names for member in GROUPS.get(name.lower(), (name.lower(),))]
    if unknown := [name for name in chosen if name not in CONDITIONS]:
        raise UserError(
            f"There is no condition {unknown[0]!r}.\nChoose from {', '.join([*CONDITIONS, *GROUPS])}."
        )
    return list(dict.fromkeys(chosen))
