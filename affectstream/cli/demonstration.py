"""The demo: a simulated participant calibrates, and comes back on another day."""

import threading
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from affectstream.calibrate.store import load_calibration
from affectstream.cli.capturing import capture
from affectstream.cli.running import check_saved, prepare_screen, record, running, say, sum_up, wait_for
from affectstream.live.calibrating import calibrate_capture
from affectstream.live.loop import Loop
from affectstream.live.plan import Plan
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
    shown = replace(prepare_screen(headless, None, settings), linger=True)
    say(["Day 1 (simulated): calibrating on 16 clips."])
    loop = Loop(SimulatedSource(day=0, n_clips=16), folder / _CALIBRATION, settings, Plan())
    with running(loop):
        wait_for(loop)
    check_saved(loop)
    calibrate_capture(folder / _CALIBRATION, settings)
    say(["Day 2 (simulated): the signal has shifted, and arrives over LSL."])
    plan = Plan([load_calibration(folder / _CALIBRATION)])
    speed = speed or (_HEADLESS_SPEED if shown.headless else 1.0)
    with _streaming(SimulatedSource(day=1, n_clips=12), speed, settings) as on_stream:
        loop, _ = record(folder, on_stream, plan, shown)
    sum_up(loop)


def guided_demo(folder: Path, settings: Settings, headless: bool) -> None:
    check_unused(folder)
    check_unused(folder / _CALIBRATION)
    shown = prepare_screen(headless, _PLAYLIST, settings)
    say(["Day 1: guided capture. The simulated participant feels what each instruction asks for."])
    participant = SimulatedSource(day=0, follow=True)
    with _streaming(participant, 1.0, settings) as on_stream:
        if not capture(
            folder / _CALIBRATION, on_stream, Plan(), replace(shown, on_stimulus=participant.show)
        ):
            return
    say(["Day 2: the same playlist, read out live."])
    plan = Plan([load_calibration(folder / _CALIBRATION)])
    participant = SimulatedSource(day=1, follow=True)
    with _streaming(participant, 1.0, settings) as on_stream:
        loop, _ = record(folder, on_stream, plan, replace(shown, on_stimulus=participant.show))
    sum_up(loop)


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
