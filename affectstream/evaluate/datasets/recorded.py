"""Session folders that `calibrate`, `live` and `label` wrote, in one folder for each subject."""

from collections import Counter
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from affectstream.calibrate.labelling import STIMULUS, choose_labels
from affectstream.evaluate.datasets.dataset import Catalogue, DatasetSession, Entry
from affectstream.evaluate.datasets.signals import without_spoiled
from affectstream.session.as_calibration import resting
from affectstream.session.manifest import MANIFEST, Manifest, read_manifest
from affectstream.session.reading import Session, read_session
from affectstream.settings.schema import Settings


def find_recorded(root: Path, settings: Settings) -> Catalogue | None:
    root = root.resolve()
    folders = [path.parent for depth in range(4) for path in root.glob("*/" * depth + MANIFEST)]
    manifests = {folder: read_manifest(folder) for folder in folders}
    subjects = _subjects(manifests, root)
    folders.sort(key=lambda folder: (subjects[folder], manifests[folder].started, folder))
    entries = [Entry(subjects[folder], partial(_read, folder, subjects[folder])) for folder in folders]
    return Catalogue("Recorded sessions", {"unsmoothed": entries}) if entries else None


def _subjects(manifests: dict[Path, Manifest], root: Path) -> dict[Path, str]:
    """A subject is named after their folder, unless the sessions in it name several participants."""
    homes = {
        folder: root.name if root in (folder, folder.parent) else folder.parent.relative_to(root).as_posix()
        for folder in manifests
    }
    people = {(homes[folder], one.participant) for folder, one in manifests.items() if one.participant}
    counts = Counter(home for home, _ in people)
    return {
        folder: (counts[home] > 1 and manifests[folder].participant) or home for folder, home in homes.items()
    }


def _read(folder: Path, subject: str) -> list[DatasetSession]:
    stored = read_session(folder)
    # A clip's label is its own, or else its rating. Practice and discarded clips have none.
    labels = stored.calibration.labels if stored.calibration else choose_labels(stored.clips, STIMULUS)[0]
    warm_up = [clip.number for clip in stored.clips if clip.kind == "warm-up" and clip.number in labels]
    windows = stored.windows
    entropy = without_spoiled(windows.entropy, windows.faults)
    labelled, warming = np.isin(windows.clips, list(labels)), np.isin(windows.clips, warm_up)
    # A later baseline or warm-up clip would tell the first clips of their future.
    before = np.cumsum(labelled & ~warming) == 0
    whole = DatasetSession(
        subject,
        folder.name,
        windows.channels,
        entropy,
        labels=np.array([labels.get(clip, "") for clip in windows.clips.tolist()], dtype=str),
        clips=windows.clips,
        artefacts=windows.artefacts,
        rest=entropy[resting(stored) & ~windows.artefacts & before],
        notes=_notes(stored, labels),
        window=stored.manifest.window,
        onsets=windows.onsets,
        trained_on=stored.manifest.trained_on,
    )
    warming &= before & np.isin(whole.labels, stored.manifest.classes)
    scored = whole.take(labelled & ~np.isin(windows.clips, warm_up))
    return [replace(scored, warm_up=whole.take(warming) if warming.any() else None)]


def _notes(stored: Session, labels: dict[int, str]) -> tuple[str, ...]:
    clips = [clip for clip in stored.clips if clip.kind == "clip" and clip.number in labels]
    rated = sum(labels[clip.number] != clip.label for clip in clips)
    found = {
        "it is simulated, and says nothing about accuracy on people": stored.manifest.simulated,
        f"the labels of {rated} of its {len(clips)} clips are the participant's ratings": rated,
        "its warm-up is never scored, and is used only by the condition warm-up": stored.manifest.warm_up,
    }
    return tuple(note for note, holds in found.items() if holds)
