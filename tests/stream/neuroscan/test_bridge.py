"""The clients behind the reconnecting source, and behind the command."""

import subprocess
import sys
from contextlib import closing

import numpy as np
import pylsl
import pytest

from affectstream.settings.source import SourceSettings
from affectstream.stream.connect import open_source
from tests.stream.neuroscan.mocks import HANG_UP, LABELS, MockCurry, MockScan, ramp, read_until


def test_a_server_that_vanishes_and_returns_reordered_is_a_gap_and_is_remapped():
    before, after = ramp(40), ramp(40, 40)
    after[3, -1] = 6
    with MockCurry() as server:

        def reorder():
            server.channels[:2] = server.channels[1::-1]

        server.play(server.block(0, before), reorder, HANG_UP, server.block(0, after[:, [1, 0, 2, 3, 4, 5]]))
        with closing(open_source(SourceSettings(stream=server.url, markers="none"))) as source:
            samples, markers, gaps = read_until(source, 80)
    np.testing.assert_array_equal(samples, np.vstack([before, after]))
    assert (markers, list(gaps)) == ([(43, "6")], [40])


def test_bridge_gives_pylsl_labelled_microvolts_and_markers(stream_name):
    counts = ramp(40, idle=0xFF00)
    counts[17, -1] += 42
    with MockScan(scale=0.5) as server:
        server.play(server.block(ramp(1, idle=0xFF00)))
        command = [sys.executable, "-m", "affectstream", "bridge", server.url, "--name", stream_name]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as bridge:
            try:
                eeg, markers = (
                    pylsl.StreamInlet(pylsl.resolve_byprop("name", name, timeout=60)[0], recover=False)
                    for name in (stream_name, f"{stream_name}-markers")
                )
                for inlet in (eeg, markers):
                    inlet.open_stream(30)
                info = eeg.info(30)
                server.play(server.block(counts))
                code, marked_at = markers.pull_sample(30)
                received = [eeg.pull_sample(30)]
                while received[-1][0][0] != counts[-1, 0] * 0.5:
                    received.append(eeg.pull_sample(30))
            finally:
                bridge.kill()
    samples, stamps = zip(*received[-40:], strict=True)
    assert tuple(info.get_channel_labels()[:5]) == LABELS
    assert info.get_channel_units()[0] == "microvolts"
    np.testing.assert_array_equal(np.array(samples)[:, :5], counts[:, :5] * 0.5)
    assert (code, marked_at) == (["42"], stamps[17])


@pytest.mark.parametrize("words", [[], ["lab-pc"]])
def test_bridge_needs_a_neuroscan_address(cli, words):
    code, _, err = cli("bridge", *words)
    assert code == 1
    assert "scan://HOST" in err
