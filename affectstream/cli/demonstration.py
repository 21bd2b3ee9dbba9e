"""The demo: a simulated participant calibrates, and comes back on another day."""

import threading
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from affectstream.cli.calibrate import give_verdict
from affectstream.cli.console import say
from affectstream.cli.live import see_through
from affectstream.desktop.screen import display_problem
from affectstream.pipeline import calibrate, live
from affectstream.session.folder import check_unused
from affectstream.settings.schema import Settings
from affectstream.settings.source import SourceSettings
from affectstream.stream.publish import publish
from affectstream.stream.simulator.source import SimulatedSource

_CALIBRATION = "calibration"
_PLAYLIST = Path(__file__).with_name("demo_playlist.toml")
_HEADLESS_SPEED = 20.0


def quick_demo(folder: Path, settings: Settings, headless: bool, speed: float | None) -> None:
    check_unused(folder)
    say(["Day 1 (simulated): calibrating on 16 clips."])
    first_day: Any = SimulatedSource(day=0, n_clips=16)
    calibration = calibrate(stream=first_day, out=folder / _CALIBRATION, settings=settings)
    say(["Day 2 (simulated): the signal has shifted, and arrives over LSL."])
    speed = speed or (_HEADLESS_SPEED if headless or display_problem() else 1.0)
    with _streaming(SimulatedSource(day=1, n_clips=12), speed, settings) as on_stream:
        see_through(
            live(calibration, out=folder, headless=headless, verbose=True, settings=on_stream, _linger=True)
        )


def guided_demo(folder: Path, settings: Settings, headless: bool) -> None:
    check_unused(folder)
    say(["Day 1: guided capture. The simulated participant feels what each instruction asks for."])
    participant = SimulatedSource(day=0, follow=True)
    shown: dict[str, Any] = {"playlist": _PLAYLIST, "headless": headless, "verbose": True}
    shown["_on_stimulus"] = lambda stimulus: participant.show(stimulus and stimulus.label)
    with _streaming(participant, 1.0, settings) as on_stream:
        calibration = calibrate(out=folder / _CALIBRATION, settings=on_stream, **shown)
    give_verdict(calibration)
    say(["Day 2: the same playlist, read out live."])
    participant = SimulatedSource(day=1, follow=True)
    with _streaming(participant, 1.0, settings) as on_stream:
        see_through(live(calibration, out=folder, settings=on_stream, **shown))


@contextmanager
def _streaming(participant: SimulatedSource, speed: float, settings: Settings) -> Iterator[Settings]:
    """Publish the participant on LSL, and yield the settings that read that stream."""
    name, stop = f"demo-{uuid.uuid4().hex[:4]}", threading.Event()
    options = {"speed": speed, "wait": True, "stop": stop}
    publisher = threading.Thread(target=publish, args=(participant, name), kwargs=options, daemon=True)
    publisher.start()
    try:
        yield settings.model_copy(update={"source": SourceSettings(stream=name, timeout=30)})
    finally:
        stop.set()
        publisher.join()
