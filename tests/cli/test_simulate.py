import queue
import subprocess
import sys
import time
from contextlib import closing

import numpy as np
import pytest

from affectstream.cli.demo_participant import following
from affectstream.clips.vocabulary import clip_marker
from affectstream.settings.source import SourceSettings
from affectstream.stream.connect import open_source
from affectstream.stream.lsl.clock import now
from affectstream.stream.lsl.outlets import MarkerOutlet
from affectstream.stream.simulator.source import SimulatedSource


def everything(source):
    chunks = list(iter(lambda: source.read(1.0), None))
    return np.vstack([chunk.samples for chunk in chunks]), [m for chunk in chunks for m in chunk.markers]


def test_a_reader_gets_the_chosen_day_and_person_with_its_clips(stream_name):
    flags = f"--name {stream_name} --day 2 --seed 3 --duration 25 --speed 50 --wait".split()
    with subprocess.Popen([sys.executable, "-m", "affectstream", "simulate", *flags]) as process:
        try:
            with closing(open_source(SourceSettings(stream=stream_name, timeout=60))) as source:
                assert source.info.simulated
                samples, markers = everything(source)
            assert process.wait(60) == 0
        finally:
            process.kill()
    expected_samples, expected_markers = everything(SimulatedSource(2, 3, duration=25))
    np.testing.assert_allclose(samples, expected_samples, atol=1e-3)
    assert markers == expected_markers


@pytest.mark.parametrize(
    "flags", [("--speed", "0"), ("--duration", "nan"), ("--day", "-1"), ("--speed", "2", "--follow")]
)
def test_an_impossible_number_is_explained(cli, flags):
    code, _, err = cli("simulate", *flags)
    assert code != 0
    assert flags[0].strip("-") in err


def test_it_feels_what_the_player_of_another_program_marks(stream_name):
    felt = queue.SimpleQueue()
    participant = SimulatedSource(follow=True)
    participant.feel = felt.put
    with closing(MarkerOutlet(f"{stream_name}-markers")) as player, following(participant, stream_name):
        deadline = time.monotonic() + 60
        while not player.has_readers and time.monotonic() < deadline:
            time.sleep(0.05)
        for marker in ("cue", clip_marker("sad", 1, "a.mp4"), "end", clip_marker(None, 2, "puppy.mp4")):
            player.push(marker, now())
        heard = [felt.get(timeout=60) for _ in range(3)]
    assert heard == [[(0, "sad")], [(0, None)], [(0, "neutral"), (6, "happy"), (20, "neutral")]]
