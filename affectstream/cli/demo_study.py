"""`demo --study`: several simulated participants see six adverts, and one report compares them."""

import shutil
import warnings
import webbrowser
from pathlib import Path
from typing import Any

from affectstream.cli.console import say
from affectstream.cli.demo_participant import PLANTED, scripted
from affectstream.cli.demonstration import PLAYLISTS
from affectstream.desktop.screen import has_desktop
from affectstream.errors import Note
from affectstream.pipeline import calibrate, live
from affectstream.report.study import report_study
from affectstream.settings.schema import Settings
from affectstream.stream.simulator.eeg import LOWEST_RATE
from affectstream.study.playlist import load_playlist

_PARTICIPANTS = 8
_PLAYLISTS = ("calibration.toml", "warm-up.toml", "adverts.toml")
# A small, slow cap keeps the study quick, and its folder small.
_TEN_TWENTY = "FP1 FP2 F7 F3 FZ F4 F8 T7 C3 CZ C4 T8 P7 P3 PZ P4 P8 O1 O2"
_CAP: dict[str, Any] = {"sfreq": LOWEST_RATE, "channels": _TEN_TWENTY.split()}


def study_demo(folder: Path, settings: Settings, headless: bool) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name in _PLAYLISTS:
        shutil.copyfile(PLAYLISTS / name, folder / name)
    say([f"{_PARTICIPANTS} simulated participants calibrate, come back for a warm-up, and see six adverts."])
    with warnings.catch_warnings():
        warnings.simplefilter("once", Note)  # they would be the same for everybody
        for person in range(1, _PARTICIPANTS + 1):
            _take_part(folder, person, settings)
    report = report_study(folder)
    spells = ", ".join(f"{name} from {start} to {end} s" for name, (start, end) in PLANTED.items())
    say([f"Planted in the EEG: only the story adverts are happy, {spells}."])
    say(["What the report finds, without being told:", *report.lines()])
    if not headless and has_desktop():
        webbrowser.open(report.path.resolve().as_uri())


def _take_part(folder: Path, person: int, settings: Settings) -> None:
    name = f"P{person:02}"
    known, warm_up, adverts = (folder / playlist for playlist in _PLAYLISTS)
    study = settings.study.model_copy(update={"participant": name})
    given: dict[str, Any] = {"participant": name, "settings": settings}

    source: Any = scripted(load_playlist(known, study), person, day=0, **_CAP)
    calibration = calibrate(stream=source, playlist=known, out=folder / name / "calibration", **given)

    source = scripted(load_playlist(adverts, study, warm_up=warm_up), person, day=1, **_CAP)
    out = folder / name / "adverts"
    with live(calibration, stream=source, playlist=adverts, warm_up=warm_up, out=out, **given) as run:
        run.wait()
    warmed = run.session.manifest.warm_up
    say(
        [f"{name}: calibration {calibration.verdict.outcome}, warm-up {warmed.outcome if warmed else 'none'}"]
    )
