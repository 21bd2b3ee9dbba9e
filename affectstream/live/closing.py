"""What is written once a run has ended."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from affectstream.clips.clip import Clip
from affectstream.clips.placing import STEP
from affectstream.clips.windows import NO_CLIP, WindowTable
from affectstream.disk import replace_file
from affectstream.live.labeller import Labeller
from affectstream.session import tables
from affectstream.session.events import clips_of, read_events, write_events
from affectstream.session.manifest import Manifest
from affectstream.session.readout import label_for
from affectstream.text.phrases import list_names


def sort_events(folder: Path) -> None:
    """During a run an event is written when it is final, which is not in order of onset."""
    write_events(folder, read_events(folder))


def look_back(folder: Path, manifest: Manifest, labeller: Labeller) -> None:
    """Revise the labels, and note in the manifest what only the whole session shows."""
    windows, clips = tables.read_windows(folder, manifest.channels), clips_of(read_events(folder))
    _note_short_clips(manifest, windows, clips)
    _write_revised(folder, windows, clips, labeller)


def _note_short_clips(manifest: Manifest, windows: WindowTable, clips: Sequence[Clip]) -> None:
    held = set(windows.clips.tolist())
    whole = (
        clip for clip in clips if (clip.end or 0.0) < manifest.seconds - STEP
    )  # not cut by the run's end
    if empty := [str(clip.number) for clip in whole if clip.kind == "clip" and clip.number not in held]:
        manifest.notes += (
            f"No {manifest.window:g} s window fits in clip {list_names(empty)}, so they have no label. "
            "For clips this short, calibrate with a shorter --window.",
        )


def _write_revised(folder: Path, windows: WindowTable, clips: Sequence[Clip], labeller: Labeller) -> None:
    """Label the clips again, knowing the whole session. With no clips, label all that follows any warm-up."""
    in_clips = np.isin(windows.clips, [clip.number for clip in clips if clip.kind == "clip"])
    marked = bool(in_clips.any())
    warmed_up = max((clip.end or 0.0 for clip in clips if clip.kind == "warm-up"), default=0.0)
    unmarked = (windows.clips == NO_CLIP) & (windows.onsets >= warmed_up)
    windows = windows.where((in_clips if marked else unmarked) & ~windows.artefacts)
    if not len(windows):
        return
    rows = labeller.match.view.rows(windows)
    probabilities = labeller.decoder.revise(rows, windows.clips if marked else None)
    least = labeller.match.settings.min_confidence
    labels = tuple(label_for(shares, labeller.classes, least) for shares in probabilities.tolist())
    revised = tables.Revised(windows.onsets, labels, probabilities)
    replace_file(folder / tables.REVISED, tables.revised_table(revised, labeller.classes))
