"""Session folders that `calibrate`, `live` and `label` wrote, in one folder for each subject."""

from functools import partial
from pathlib import Path

import numpy as np

from affectstream.clips.windows import REST
from affectstream.evaluate.datasets.dataset import Catalogue, DatasetSession, Entry
from affectstream.evaluate.datasets.signals import without_spoiled
from affectstream.session.events import SessionEvent
from affectstream.session.manifest import MANIFEST, read_manifest
from affectstream.session.reading import read_session
from affectstream.settings.schema import Settings


def find_recorded(root: Path, settings: Settings) -> Catalogue | None:
    root = root.resolve()
    folders = [path.parent for depth in range(4) for path in root.glob("*/" * depth + MANIFEST)]
    folders.sort(key=lambda folder: (_subject(folder, root), read_manifest(folder).started, folder))
    entries = [
        Entry(
            _subject(folder, root), partial(_read, folder, _subject(folder, root), settings.features.window)
        )
        for folder in folders
    ]
    return Catalogue("Recorded sessions", {"unsmoothed": entries}) if entries else None


def _subject(folder: Path, root: Path) -> str:
    return root.name if root in (folder, folder.parent) else folder.parent.relative_to(root).as_posix()


def _read(folder: Path, subject: str, window: float) -> list[DatasetSession]:
    stored = read_session(folder)
    labels = stored.calibration.labels if stored.calibration else _clip_labels(stored.events)
    windows = stored.windows
    entropy = without_spoiled(windows.entropy, windows.faults)
    labelled = np.isin(windows.clips, list(labels))
    # A later baseline would tell the first clips of their future.
    rest = (windows.clips == REST) & ~windows.artefacts & (np.cumsum(labelled) == 0)
    notes = (
        ["it is simulated, and says nothing about accuracy on people"] if stored.manifest.simulated else []
    )
    if stored.manifest.window != window:
        notes.append(f"its windows are {stored.manifest.window:g} s long, not {window:g}")
    clips = windows.clips[labelled]
    return [
        DatasetSession(
            subject,
            folder.name,
            windows.channels,
            entropy[labelled],
            labels=np.array([labels[clip] for clip in clips], dtype=str),
            clips=clips,
            artefacts=windows.artefacts[labelled],
            rest=entropy[rest],
            notes=tuple(notes),
        )
    ]


def _clip_labels(events: list[SessionEvent]) -> dict[int, str]:
    """Each clip's label, or else its rating."""
    rated = {event.clip: event.trial_type for event in events if event.kind == "rating"}
    labels = {
        event.clip: event.trial_type or rated.get(event.clip) for event in events if event.kind == "clip"
    }
    return {clip: label for clip, label in labels.items() if clip and label}
