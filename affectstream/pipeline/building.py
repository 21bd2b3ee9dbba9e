"""Make a calibration folder, from recordings or from the capture that it holds."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from affectstream.calibrate.build import Built, Part, build_calibration
from affectstream.calibrate.store import save_calibration
from affectstream.clips.measuring import BLOCK
from affectstream.clips.takes import GivenEvents, Take, find_take
from affectstream.errors import UserError
from affectstream.pipeline.inputs import session_folder
from affectstream.pipeline.notes import tell
from affectstream.pipeline.results import CalibrationResult
from affectstream.recordings.file_source import FileSource
from affectstream.report.session import write_report
from affectstream.session.events import clips_of, events_of, read_events, spoilt_of, write_events
from affectstream.session.manifest import Finding, Manifest, read_manifest, write_manifest
from affectstream.settings.files import FileSettings, file_settings
from affectstream.settings.schema import Settings

if TYPE_CHECKING:
    from mne.io import BaseRaw


def from_recordings(
    recordings: "Sequence[Path | BaseRaw]",
    tables: Sequence[GivenEvents | None],
    folder: Path,
    settings: Settings,
) -> CalibrationResult:
    paths = [recording.resolve() for recording in recordings if isinstance(recording, Path)]
    if len(set(paths)) < len(paths):
        raise UserError("A recording is given twice, so its clips would check themselves. Give each once.")
    parts = [_part(*pair, settings, file_settings(settings)) for pair in zip(recordings, tables, strict=True)]
    shown = (clip for part in parts for clip in part.take.clips if clip.kind != "baseline")
    for number, clip in enumerate(shown, start=1):
        clip.number = number
    built = build_calibration(parts, settings)
    recorded = (read_manifest(one).participant for one in filter(None, map(session_folder, recordings)))
    manifest = Manifest(
        kind="calibration",
        seconds=built.seconds,
        source=parts[0].info,
        channels=built.calibration.channels,
        recordings=tuple(map(str, paths)),
        simulated=built.calibration.simulated,
        settings=settings.model_dump(mode="json"),
        participant=settings.study.participant or next(recorded, None),
    )
    folder.mkdir(parents=True, exist_ok=True)
    write_events(folder, events_of(built.clips, built.seconds))
    return _store(built, manifest, folder)


def from_capture(folder: Path, settings: Settings) -> CalibrationResult:
    """If this fails, the recording is as it was and can be resumed."""
    manifest = read_manifest(folder)
    # The stream's corrections, such as its unit, are in the recording already.
    built = build_calibration([_part(folder, None, settings, FileSettings())], settings, manifest.channels)
    if not _followed(folder):
        others = [event for event in read_events(folder) if event.kind in ("gap", "marker")]
        starts = {(clip.onset, clip.label) for clip in built.clips}
        others = [one for one in others if (one.onset, (one.trial_type or "").lower()) not in starts]
        write_events(folder, [*others, *events_of(built.clips, built.seconds)])
    return _store(built, manifest, folder)


def _part(
    recording: "Path | BaseRaw", table: GivenEvents | None, settings: Settings, files: FileSettings
) -> Part:
    opener = partial(FileSource, recording, files, block=BLOCK)
    with closing(opener()) as source:
        take = None if table else _followed(session_folder(recording))
        take = take or find_take(source, table, settings.markers, settings.features.window)
    if not any(clip.label or clip.rating or clip.scales or clip.kind == "baseline" for clip in take.clips):
        if source.marker_problem and not table:
            raise UserError(source.marker_problem)
        remedy = "Check its rows in the events table" if table else "Give a table with --events"
        found = " ".join(take.notes)
        raise UserError(
            f"{source.path or 'The Raw'} has no labelled clips. {found}".strip()
            + f"\n{remedy}, or map its markers in [markers] labels."
        )
    return Part(opener, source.info, take)


def _followed(folder: Path | None) -> Take | None:
    """A session's events table knows more than its markers: the labels they stood for, and interruptions."""
    events = read_events(folder) if folder else []
    clips = clips_of(events)
    if not any(clip.label or clip.rating or clip.scales for clip in clips):
        return None
    return Take(clips, spoilt_of(events))


def _store(built: Built, manifest: Manifest, folder: Path) -> CalibrationResult:
    calibration = CalibrationResult.of(replace(built.calibration, origin=str(folder)))
    save_calibration(calibration, folder)
    manifest.status = "finished"
    manifest.classes = calibration.classes
    manifest.notes += tuple(built.notes)
    manifest.verdicts = (Finding(**calibration.summary, origin=str(folder)),)
    write_manifest(manifest, folder)
    write_report(folder, calibration.verdict)
    tell(built.notes)
    return calibration
