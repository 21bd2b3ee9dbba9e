"""Choose each clip's label: the one that its stimulus was given, or the participant's own rating."""

from collections.abc import Sequence

from affectstream.clips.clip import Clip
from affectstream.errors import UserError
from affectstream.text.labels import clean_label
from affectstream.text.phrases import list_names

STIMULUS, RATING = "stimulus", "rating"


def choose_labels(clips: Sequence[Clip], labels_from: str) -> tuple[dict[int, str], list[str]]:
    """Return the labels by clip number, and notes. A clip that has only a label or a rating takes that."""
    clips = [clip for clip in clips if clip.kind in ("clip", "warm-up")]
    origin = clean_label(labels_from)
    if origin not in (STIMULUS, RATING, f"{RATING}s"):
        return _from_scale(clips, origin)
    if origin != STIMULUS and not any(clip.rating for clip in clips):
        raise UserError(f"No clip was rated with an emotion. {_remedy(clips)}")
    chosen = {
        clip.number: (clip.label or clip.rating) if origin == STIMULUS else (clip.rating or clip.label)
        for clip in clips
    }
    labels = {number: label for number, label in chosen.items() if label}
    return labels, _disagreements(clips, origin == STIMULUS)


def _disagreements(clips: Sequence[Clip], labels_count: bool) -> list[str]:
    differing = [
        f"clip {clip.number} ({clip.label}, rated {clip.rating})"
        for clip in clips
        if clip.label and clip.rating and clip.label != clip.rating
    ]
    if not differing:
        return []
    used = (
        "The labels were used; --labels-from rating uses the ratings."
        if labels_count
        else "The ratings were used."
    )
    return [f"The participant's rating differs from the label of {list_names(differing)}. {used}"]


def _from_scale(clips: Sequence[Clip], scale: str) -> tuple[dict[int, str], list[str]]:
    """As in DREAMER's protocol, the scale is split at its middle into a high and a low class."""
    answers = {
        clip.number: answer
        for clip in clips
        for name, answer in clip.scales.items()
        if clean_label(name) == scale
    }
    if not answers:
        raise UserError(f"No clip was rated on a scale called {scale!r}. {_remedy(clips)}")
    sides = {number: 2 * one.value - one.lowest - one.highest for number, one in answers.items()}
    labels = {number: f"{'high' if side > 0 else 'low'} {scale}" for number, side in sides.items() if side}
    if unused := [str(clip.number) for clip in clips if clip.number not in labels]:
        return labels, [
            f"Not rated above or below the middle of {scale}, so not used: clip {list_names(unused)}."
        ]
    return labels, []


def _remedy(clips: Sequence[Clip]) -> str:
    scales = dict.fromkeys(name for clip in clips for name in clip.scales)
    choices = [STIMULUS, *[RATING] * any(clip.rating for clip in clips), *scales]
    return f"For this recording, --labels-from can be: {list_names(choices)}."
