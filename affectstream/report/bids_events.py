"""A session's events as a BIDS events table has them."""

import json
from collections.abc import Iterable
from pathlib import Path

import mne

from affectstream.session.events import SessionEvent
from affectstream.text.labels import to_cell

_COLUMNS = {
    "kind": "clip, baseline, discarded (a clip that does not count), rating, gap or marker",
    "clip": "The clip's number in the session; for a rating, that of the clip rated",
    "stimulus": "The clip's name in the playlist",
    "intensity": "How strongly the participant felt the emotion that they rated",
    "lost": "Seconds of EEG that are missing at a gap; they take no room in the recording",
}


def annotations_of(
    events: Iterable[SessionEvent], start: float, n_samples: int, sfreq: float
) -> mne.Annotations:
    """Return the events of the recording that begins `start` seconds into the session."""
    own = [event for event in events if 0 <= round((event.onset - start) * sfreq) <= n_samples]
    own = [e for e in own if round((e.onset - start) * sfreq) < n_samples or e.kind in ("rating", "marker")]
    return mne.Annotations(
        [min(max(event.onset - start, 0.0), (n_samples - 1) / sfreq) for event in own],
        [0.0 if event.kind == "gap" else event.duration for event in own],
        [to_cell(_trial_type(event)) for event in own],
        extras=[_details(event) for event in own],
    )


def describe_columns(sidecar: Path) -> None:
    if sidecar.exists():
        columns = json.loads(sidecar.read_text(encoding="utf-8-sig"))
        columns |= {name: {"Description": words} for name, words in _COLUMNS.items() if name in columns}
        sidecar.write_text(json.dumps(columns, indent=4) + "\n", encoding="utf-8")


def _trial_type(event: SessionEvent) -> str:
    """Only a clip that counts goes by its bare label, so that epochs cut by label are the right ones."""
    if event.kind == "gap":
        return "BAD_gap"  # MNE drops an epoch that spans it
    if event.kind == "rating":
        return f"rated_{event.trial_type}"
    return event.kind if event.kind == "discarded" else event.trial_type or event.kind


def _details(event: SessionEvent) -> dict[str, object]:
    details = {
        "kind": event.kind,
        "clip": event.clip,
        # Outside a playlist this is the recording's file name, which is often the participant's.
        "stimulus": to_cell(event.stimulus) if event.stimulus and event.position else None,
        "intensity": event.intensity,
        "lost": event.duration if event.kind == "gap" else None,
    }
    return {name: value for name, value in details.items() if value is not None}
