"""Read a session folder, also one that a crash left behind."""

import csv
from dataclasses import dataclass
from pathlib import Path

from affectstream.calibrate import store
from affectstream.clips.windows import WindowTable
from affectstream.errors import UserError
from affectstream.live.status import Readout
from affectstream.session import recorder, tables
from affectstream.session.manifest import Manifest, read_manifest


@dataclass(frozen=True)
class Session:
    folder: Path
    manifest: Manifest
    seconds: float  # of EEG
    events: list[tables.SessionEvent]  # by onset
    readouts: list[Readout]  # empty for a calibration
    windows: WindowTable
    revised: tables.Revised | None  # None for a calibration, and after a crash
    calibration: store.Calibration | None  # the one built in this folder
    recording: Path | None  # None if the samples came from a file


def read_session(folder: Path | str) -> Session:
    """Open a folder that `calibrate`, `live` or `label` wrote."""
    folder = Path(folder)
    manifest = read_manifest(folder)
    calibration = store.load_calibration(folder) if (folder / store.DESCRIPTION).exists() else None
    try:
        events, readouts = tables.read_session_events(folder), tables.read_readouts(folder)
        windows = calibration.windows if calibration else tables.read_windows(folder, manifest.channels)
        revised = tables.read_revised(folder)
    except (ValueError, IndexError, OverflowError, csv.Error) as error:
        raise UserError(
            f"A table in {folder} was changed or damaged ({error}). Restore it from a copy."
        ) from error
    recorded = recorder.recorded_samples(folder, len(manifest.source.channels)) / manifest.source.sfreq
    measured = windows.onsets[-1] + manifest.window if len(windows) else 0.0
    recording = folder / recorder.HEADER if recorded else None
    seconds = max(manifest.seconds, recorded, float(measured))
    return Session(folder, manifest, seconds, events, readouts, windows, revised, calibration, recording)
