"""What is written once a run has ended."""

from pathlib import Path

import numpy as np

from affectstream.clips.windows import NO_CLIP
from affectstream.disk import replace_file
from affectstream.live.matching import Match
from affectstream.session import tables


def sort_events(folder: Path) -> None:
    """During a run an event is written when it is final, which is not in order of onset."""
    tables.write_session_events(folder, tables.read_session_events(folder))


def write_revised(folder: Path, channels: tuple[str, ...], match: Match) -> None:
    """Label the clips again, knowing the whole session. With no clips, label every window."""
    windows = tables.read_windows(folder, channels)
    clips = [event.clip for event in tables.read_session_events(folder) if event.kind == "clip"]
    in_clips = np.isin(windows.clips, np.array(clips, dtype=int))
    marked = bool(in_clips.any())
    windows = windows.where((in_clips if marked else windows.clips == NO_CLIP) & ~windows.artefacts)
    if not len(windows):
        return
    probabilities = match.decoder.revise(match.view.rows(windows), windows.clips if marked else None)
    classes = [str(name) for name in match.decoder.classes_]
    labels = tuple(classes[best] for best in probabilities.argmax(axis=1))
    revised = tables.Revised(windows.onsets, labels, probabilities)
    replace_file(folder / tables.REVISED, tables.revised_table(revised, classes))
