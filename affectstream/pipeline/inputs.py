"""What the three jobs accept as recordings, events, calibrations and folders."""

import atexit
import glob
import shutil
import tempfile
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from affectstream.calibrate.store import Calibration, holds_calibration, load_calibration
from affectstream.clips.events import read_events
from affectstream.clips.takes import GivenEvents
from affectstream.errors import UserError
from affectstream.live.plan import Plan
from affectstream.pipeline.notes import tell
from affectstream.session import recorder
from affectstream.session.as_calibration import calibration_of
from affectstream.session.manifest import Finding, holds_session, read_manifest
from affectstream.session.reading import Session, read_session
from affectstream.settings.schema import Settings

if TYPE_CHECKING:
    from mne.io import BaseRaw

Place: TypeAlias = str | PathLike[str]
GivenRecording: TypeAlias = "Place | BaseRaw | Session"
GivenCalibration: TypeAlias = Place | Calibration | Session


def as_list(given: Any) -> list[Any]:
    """One thing or several, with wildcards expanded, which the shells of Windows leave to the program."""
    many = isinstance(given, list | tuple | set) or hasattr(given, "__next__")
    items: list[Any] = []
    for item in given if many else [] if given is None else [given]:
        if isinstance(item, str | PathLike):
            matches = [] if Path(item).exists() else sorted(glob.glob(str(item)))  # noqa: PTH207
            items += map(Path, matches or [str(Path(item))])
        else:
            items.append(item)
    return items


def as_folder(out: Place | None) -> Path:
    """With no `out`, the results last as long as this Python does."""
    if out is None:
        scratch = tempfile.mkdtemp(prefix="affectstream-")
        atexit.register(shutil.rmtree, scratch, ignore_errors=True)
        return Path(scratch)
    if not isinstance(out, str | PathLike):
        raise UserError(f"`out` cannot be of the type {type(out).__name__}. Give the path of a new folder.")
    return Path(out).expanduser()


def as_recordings(given: Any) -> "list[Path | BaseRaw]":
    recordings = [item.folder if isinstance(item, Session) else item for item in as_list(given)]
    for item in recordings:
        if not isinstance(item, Path) and not (hasattr(item, "first_samp") and hasattr(item, "annotations")):
            raise UserError(
                f"A recording cannot be of the type {type(item).__name__}.\n"
                "Give a path, a session folder or a continuous MNE Raw; for an array, use mne.io.RawArray."
            )
    return recordings


def session_folder(recording: "Path | BaseRaw") -> Path | None:
    """The session that a recording belongs to, if we recorded it."""
    if not isinstance(recording, Path):
        return None
    folder = recording.parent if recording.name == recorder.HEADER else recording
    return folder if holds_session(folder) else None


def as_tables(
    events: Any, recordings: "Sequence[Path | BaseRaw]", settings: Settings
) -> list[GivenEvents | None]:
    """The events of each recording: from one table for all, or from one each."""
    # A Raw counts its own annotations from before its first sample, and does not always say so.
    own_annotations = (
        len(recordings) == 1 and hasattr(events, "orig_time") and getattr(recordings[0], "annotations", None)
    )
    if events is None or (own_annotations and own_annotations == events):
        return [None] * len(recordings)
    names = [_name(recording, number) for number, recording in enumerate(recordings, 1)]
    if not isinstance(events, list | tuple):
        rows = read_events(events, settings)
        return [GivenEvents(rows, name, names, hasattr(events, "orig_time")) for name in names]
    if len(events) != len(recordings):
        raise UserError(
            f"`events` is a list of {len(events)}, for {len(recordings)} recordings. "
            "Give one table, DataFrame or Annotations for all, or one for each."
        )
    return [as_tables(own, [one], settings)[0] for own, one in zip(events, recordings, strict=True)]


def plan_for(calibrations: Any, prior: Any, settings: Settings, model: Any) -> Plan:
    """Load the calibrations, and look up the verdict on each of the participant's."""
    own = [_as_calibration(given, settings) for given in as_list(calibrations)]
    if not own:
        raise UserError("Give a calibration: what `calibrate` returned, or its folder.")
    others = [_as_calibration(given, settings) for given in as_list(prior)]
    # An earlier session only adds to a calibration, and need not pass by itself.
    judged = [one for one in own if holds_calibration(Path(one.origin))] or own
    verdicts = tuple(Finding(**one.summary, origin=one.origin) for one in judged if len(one.classes) > 1)
    return Plan(own, others, verdicts=verdicts, estimator=None if isinstance(model, str) else model)


def _as_calibration(given: Any, settings: Settings) -> Calibration:
    if isinstance(given, Calibration):
        return given
    if not isinstance(given, Path | Session):
        raise UserError(
            f"A calibration cannot be of the type {type(given).__name__}. "
            "Give what `calibrate` returned, or its folder."
        )
    folder = given.folder if isinstance(given, Session) else given
    if not holds_session(folder) or read_manifest(folder).kind == "calibration":
        return load_calibration(folder)
    calibration, notes = calibration_of(read_session(folder), settings.calibration.labels_from)
    tell(notes)
    return calibration


def _name(recording: "Path | BaseRaw", number: int) -> Path:
    if isinstance(recording, Path):
        return recording
    return Path(next(filter(None, recording.filenames), f"Raw {number}"))
