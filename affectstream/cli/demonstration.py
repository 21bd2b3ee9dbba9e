"""The demo: a simulated participant calibrates, and comes back on another day."""

import threading
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from affectstream.cli.calibrate import give_verdict
from affectstream.cli.console import say
from affectstream.cli.demo_participant import STRENGTH
from affectstream.cli.live import see_through
from affectstream.desktop.screen import display_problem
from affectstream.pipeline import calibrate, live
from affectstream.settings.schema import Settings
from affectstream.settings.source import SourceSettings
from affectstream.stream.publish import publish
from affectstream.stream.simulator.patterns import EMOTIONS
from affectstream.stream.simulator.source import SimulatedSource, shuffled_rounds

PLAYLISTS = Path(__file__).with_name("demo_playlists")
_CALIBRATION = "calibration"
_HEADLESS_SPEED = 20.0
_CLIP = 20.0  # seconds
_WARM_UP_CLIPS, _CLIPS = 8, 12


def quick_demo(folder: Path, settings: Settings, headless: bool, speed: float | None) -> None:
    say(["Day 1 (simulated): calibrating on 16 clips."])
    first_day: Any = SimulatedSource(day=0, n_clips=16, clip_seconds=_CLIP)
    calibration = calibrate(stream=first_day, out=folder / _CALIBRATION, settings=settings)
    say(
        [
            calibration.verdict.headline,
            "Day 2 (simulated): the signal has shifted, and arrives over LSL.",
            f"It begins with a warm-up of {_WARM_UP_CLIPS} known clips, which is fast-forwarded.",
        ]
    )
    speed = speed or (_HEADLESS_SPEED if headless or display_problem() else 1.0)
    warm_up = {f"warm-up/{emotion}": emotion for emotion in EMOTIONS}
    with _streaming(second_day(), settings, speed=speed, head_start=_WARM_UP_CLIPS * _CLIP) as on_stream:
        shown: dict[str, Any] = {"headless": headless, "verbose": True, "_linger": True}
        see_through(live(calibration, out=folder, settings=on_stream, markers={"warm_up": warm_up}, **shown))


def second_day() -> SimulatedSource:
    """A warm-up and then clips, marked as a lab's own stimulus program would."""
    emotions = list(islice(shuffled_rounds(EMOTIONS, np.random.default_rng(0)), _WARM_UP_CLIPS + _CLIPS))
    feelings = [(index * _CLIP, emotion) for index, emotion in enumerate(emotions)]
    markers = [(onset, "warm-up/" * (onset < _WARM_UP_CLIPS * _CLIP) + felt) for onset, felt in feelings]
    return SimulatedSource(
        day=1, duration=len(emotions) * _CLIP, follow=True, feelings=feelings, markers=markers
    )


def guided_demo(folder: Path, settings: Settings, headless: bool) -> None:
    say(["Day 1: guided capture. The simulated participant feels what each instruction asks for."])
    participant = SimulatedSource(day=0, follow=True, strength=STRENGTH)
    shown: dict[str, Any] = {"playlist": PLAYLISTS / "guided.toml", "headless": headless, "verbose": True}
    shown["_on_stimulus"] = lambda stimulus: participant.show(stimulus and stimulus.label)
    with _streaming(participant, settings) as on_stream:
        calibration = calibrate(out=folder / _CALIBRATION, settings=on_stream, **shown)
    give_verdict(calibration)
    say(["Day 2: a warm-up, and then the clips are read out live."])
    participant = SimulatedSource(day=1, follow=True, strength=STRENGTH)
    with _streaming(participant, settings) as on_stream:
        see_through(
            live(calibration, out=folder, warm_up=PLAYLISTS / "warm-up.toml", settings=on_stream, **shown)
        )


@contextmanager
def _streaming(participant: SimulatedSource, settings: Settings, **pace: float) -> Iterator[Settings]:
    """Publish the participant on LSL, and yield the settings that read that stream."""
    name, stop = f"demo-{uuid.uuid4().hex[:4]}", threading.Event()
    options = {**pace, "wait": True, "stop": stop}
    publisher = threading.Thread(target=publish, args=(participant, name), kwargs=options, daemon=True)
    publisher.start()
    try:
        yield settings.model_copy(update={"source": SourceSettings(stream=name, timeout=30)})
    finally:
        stop.set()
        publisher.join()
