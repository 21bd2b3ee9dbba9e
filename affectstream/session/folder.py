"""Claim a session folder: a new one, or one to go on in. A recording is never overwritten."""

import time
from dataclasses import dataclass, field, replace
from pathlib import Path

from affectstream.calibrate import store
from affectstream.clips import vocabulary
from affectstream.clips.clip import CLIP_KINDS
from affectstream.disk import current
from affectstream.errors import UserError
from affectstream.session import recorder, tables
from affectstream.session.events import EVENTS, SessionEvent, is_cut_short, read_events
from affectstream.session.manifest import MANIFEST, Manifest, read_manifest
from affectstream.session.reading import reading_tables
from affectstream.session.readout import Readout

DECODER_STATE = "decoder.npz"
_OUR_FILES = (
    *(MANIFEST, DECODER_STATE, store.DESCRIPTION, store.WINDOWS),
    *(recorder.HEADER, recorder.SAMPLES, recorder.MARKERS),
    *(EVENTS, tables.READOUTS, tables.WINDOWS, tables.REVISED),
)
_GROWTH_CHECK = 0.6  # seconds; a running session writes more often than this


@dataclass(frozen=True)
class Earlier:
    """What a folder holds from before it was resumed."""

    manifest: Manifest | None = None
    samples: int = 0
    seconds_away: float = 0.0
    events: list[SessionEvent] = field(default_factory=list)
    last_word: str = vocabulary.END  # the marker that the interruption kept from being sent
    outdated_readouts: list[Readout] | None = None  # their table lacks today's columns, and is written anew

    @property
    def clips(self) -> int:
        return max((event.clip or 0 for event in self.events), default=0)

    @property
    def positions_done(self) -> set[int]:
        return {event.position for event in self.events if event.kind in CLIP_KINDS and event.position}


def check_unused(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise UserError(f"{folder} is a file. Give --out a folder.")
    if found := [name for name in _OUR_FILES if (folder / name).exists()]:
        resumable = recorder.SAMPLES in found and store.DESCRIPTION not in found
        remedy = "Give --out a new folder" + (", or add --resume to go on in this one." if resumable else ".")
        raise UserError(f"{folder} already holds {found[0]}, which is never overwritten. {remedy}")


def is_interrupted_capture(folder: Path) -> bool:
    if not (folder / recorder.SAMPLES).exists() or not (folder / MANIFEST).exists():
        return False
    return read_manifest(folder).kind == "calibration" and not (folder / store.DESCRIPTION).exists()


def claim(folder: Path, kind: str, resume: bool) -> Earlier:
    """Check a folder before anything starts, and return what it holds."""
    if resume:
        return _read_earlier(folder, kind)
    check_unused(folder)
    return Earlier()


def _read_earlier(folder: Path, kind: str) -> Earlier:
    manifest = read_manifest(folder)
    samples = current(folder / recorder.SAMPLES)
    if manifest.kind != kind or not samples.exists():
        raise UserError(f"{folder} holds no {kind} recording to resume. Give --out a new folder.")
    if (folder / store.DESCRIPTION).exists():
        raise UserError(
            f"The calibration in {folder} is complete, and is never changed. Give --out a new folder."
        )
    before = samples.stat()
    if manifest.status == "running":
        time.sleep(_GROWTH_CHECK)
        if samples.stat().st_size != before.st_size:
            raise UserError(f"Another program is recording to {folder}. Stop it, or give --out a new folder.")
    with reading_tables(folder):
        events = read_events(folder)
        outdated = manifest.format_version == 1 and bool(manifest.classes)
        readouts = tables.read_readouts(folder, len(manifest.channels)) if outdated else None
    return Earlier(
        manifest,
        recorder.recorded_samples(folder, len(manifest.source.channels)),
        max(0.0, time.time() - before.st_mtime),
        [replace(event, kind="discarded") if is_cut_short(event) else event for event in events],
        vocabulary.DISCARD if any(map(is_cut_short, events)) else vocabulary.END,
        readouts,
    )
