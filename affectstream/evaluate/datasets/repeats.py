"""Keep the same EEG from being on both sides, whatever its folder is called."""

from collections.abc import Iterable, Sequence

import numpy as np

from affectstream.calibrate.identity import repeated
from affectstream.clips.windows import WindowTable
from affectstream.evaluate.datasets.dataset import DatasetSession
from affectstream.text.phrases import list_names


def repeated_clips(session: DatasetSession, others: Iterable[DatasetSession]) -> set[int]:
    """The clips of a recorded session that hold EEG of the others."""
    if session.onsets is None:
        return set()
    ours = _table(session)
    return {clip for other in others for clip in session.clips[repeated(ours, _table(other))].tolist()}


def without_repeats(
    sessions: Sequence[DatasetSession], across_subjects: bool
) -> tuple[list[DatasetSession], list[str]]:
    """Keep each stretch of EEG in the first session that has it, and say what was left out."""
    kept: list[DatasetSession] = []
    notes = []
    for session in sessions:
        earlier = [one for one in kept if across_subjects or one.subject == session.subject]
        # The run itself compared a window a second, and so found what the stored windows may not show.
        known = set(session.trained_on) if earlier else set()
        repeats = (known | repeated_clips(session, earlier)) & set(session.clips.tolist())
        rest = session.take(~np.isin(session.clips, list(repeats))) if repeats else session
        if len(rest.clips):
            kept.append(rest)
        if repeats:
            what = f"clip {list_names(map(str, sorted(repeats)))}" if len(rest.clips) else "all of it"
            notes.append(
                f"{session.name_in_full}: {what} is the same EEG as in another session, and is left out"
            )
    return kept, notes


def _table(session: DatasetSession) -> WindowTable:
    onsets = np.zeros(0) if session.onsets is None else session.onsets
    faults = np.zeros((len(onsets), len(session.channels)), np.uint8)
    entropy = session.entropy.astype(float)
    return WindowTable(session.channels, onsets, session.clips, entropy, faults, session.artefacts)
