"""Make a calibration folder, from recordings or from the capture that it holds."""

from collections.abc import Sequence
from pathlib import Path

from affectstream.calibrate.build import Built, build_calibration
from affectstream.calibrate.store import save_calibration
from affectstream.clips.events import read_events
from affectstream.clips.takes import Take, find_take, number_clips
from affectstream.clips.tracker import Span
from affectstream.errors import UserError
from affectstream.session import tables
from affectstream.session.folder import check_unused
from affectstream.session.manifest import MANIFEST, Manifest, read_manifest, write_manifest
from affectstream.session.recorder import HEADER
from affectstream.settings.schema import Settings


def calibrate_recordings(
    paths: Sequence[Path], table: Path | None, folder: Path, settings: Settings
) -> Built:
    """A path is a recording, or a session folder."""
    check_unused(folder)
    if len({path.resolve() for path in paths}) < len(paths):
        raise UserError("A recording is given twice, so its clips would check themselves. Give each once.")
    events = read_events(table, settings.files.encoding) if table else None
    takes = [
        (None if table else _session_take(path)) or find_take(path, paths, events, settings) for path in paths
    ]
    number_clips(takes)
    built = build_calibration(takes, settings)
    manifest = Manifest(
        kind="calibration",
        seconds=built.seconds,
        source=built.source,
        channels=built.calibration.channels,
        recordings=tuple(str(take.path.resolve()) for take in takes),
        simulated=built.calibration.simulated,
        settings=settings.model_dump(mode="json"),
    )
    folder.mkdir(parents=True, exist_ok=True)
    tables.write_session_events(folder, _events_of(built))
    _store(built, manifest, folder)
    return built


def calibrate_capture(folder: Path, settings: Settings) -> Built:
    """If this fails, the recording is as it was and can be resumed."""
    manifest = read_manifest(folder)
    followed = _session_take(folder)
    # With no labels in the settings, only the whole recording tells which markers were clips.
    take = followed or find_take(folder / HEADER, [folder / HEADER], None, settings)
    built = build_calibration([take], settings, manifest.channels)
    if not followed:
        tables.write_session_events(folder, [*tables.read_session_events(folder), *_events_of(built)])
    _store(built, manifest, folder)
    return built


def _session_take(path: Path) -> Take | None:
    """A session's events table knows more than its markers: the labels they stood for, and interruptions."""
    folder = path.parent if path.name == HEADER else path
    if not (folder / MANIFEST).is_file():
        return None
    spans = [
        Span("clip", event.onset, event.onset + event.duration, event.trial_type, event.clip or 0)
        if event.kind == "clip"
        else Span("baseline", event.onset, event.onset + event.duration)
        for event in tables.read_session_events(folder)
        if event.kind in ("clip", "baseline") and event.trial_type
    ]
    return Take(folder / HEADER, spans) if any(span.label for span in spans) else None


def _events_of(built: Built) -> list[tables.SessionEvent]:
    return [tables.SessionEvent.of_span(span, built.seconds) for span in built.spans]


def _store(built: Built, manifest: Manifest, folder: Path) -> None:
    save_calibration(built.calibration, folder)
    manifest.status = "finished"
    manifest.classes = built.calibration.classes
    manifest.notes += tuple(built.notes)
    write_manifest(manifest, folder)
