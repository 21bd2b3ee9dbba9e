"""`replay`, `streams` and `doctor`."""

import signal
import subprocess
import sys

import numpy as np
import pytest

from affectstream.cli import checkup
from affectstream.recordings.file_source import FileSource
from affectstream.session.recorder import Recorder
from tests.scripted import CLIPS, ScriptedSource, clip_markers
from tests.scripted import signal as rhythms
from tests.stream.peers import Received, make_outlet, marker_outlet, reading


def record(folder):
    recorder = Recorder(folder, ScriptedSource([]).info)
    recorder.write(rhythms(CLIPS))
    for marker in clip_markers(CLIPS):
        recorder.mark(marker)
    for file in recorder.files:
        file.sync()
        file.close()
    return folder


def start_replay(*words):
    command = [sys.executable, "-m", "affectstream", "replay", *map(str, words)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def test_a_killed_replay_is_a_gap_and_a_finished_one_gives_the_file_exactly(tmp_path, stream_name):
    path = record(tmp_path)
    file = Received(FileSource(path)).to_end()
    assert len(file.markers) == len(CLIPS)
    killed = start_replay(path, "--name", stream_name, "--wait", "--loop", "--speed", 200)
    try:
        with reading(stream_name) as got:
            got.take(file.count + 100)
            killed.kill()
            got.until(lambda got: got.source.state == "reconnecting")
            before, n_markers = got.count, len(got.markers)
            with start_replay(path, "--name", stream_name, "--wait", "--speed", 500) as finished:
                got.to_end()
                finished.communicate()
    finally:
        killed.kill()
        killed.communicate()
    assert (finished.returncode, list(got.gaps)) == (0, [before])
    np.testing.assert_array_equal(got.samples[before:], file.samples)
    np.testing.assert_array_equal(got.samples[:before], np.resize(file.samples, (before, 8)))
    again = [(mark.sample - before, mark.text, mark.duration) for mark in got.markers[n_markers:]]
    assert again == [(mark.sample, mark.text, mark.duration) for mark in file.markers]


@pytest.mark.skipif(sys.platform == "win32", reason="Ctrl-C cannot be sent to one process")
def test_ctrl_c_stops_a_replay_quietly(data, stream_name):
    with start_replay(data / "cnt" / "scan41_short.cnt", "--name", stream_name, "--loop") as replay:
        try:
            assert any(line.startswith("Streaming") for line in replay.stdout), replay.stderr.read()
            with reading(stream_name) as got:
                assert got.take(1).source.info.sfreq == 400
                replay.send_signal(signal.SIGINT)
                _, errors = replay.communicate(timeout=60)
        finally:
            replay.kill()
    assert (replay.returncode, errors) == (0, "")


@pytest.mark.parametrize("words", [["missing.cnt"], ["any.cnt", "--speed", "0"]])
def test_replay_explains_a_mistake(cli, words):
    code, _, errors = cli("replay", *words)
    assert code and words[-1] in errors and len(errors.splitlines()) <= 2


def test_streams_shows_every_stream_and_how_to_tell_twins_apart(cli):
    outlets = [make_outlet("twin"), make_outlet("twin"), marker_outlet("[b]cues")]
    code, out, _ = cli("streams", "--timeout", 0.8)
    rows = [line.split() for line in out.splitlines()[1:]]
    assert code == 0
    assert [row[:4] for row in rows] == [
        ["[b]cues", "Markers", "1", "irregular"],
        *[["twin", "EEG", "5", "1000"]] * 2,
    ]
    assert {row[-1] for row in rows[1:]} == {outlet.get_info().uid()[:8] for outlet in outlets[:2]}


def test_doctor_checks_everything_and_survives_a_broken_qt(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "no-such-platform")
    code, out, _ = cli("doctor", tmp_path)
    lines = {line.split()[0]: line for line in out.splitlines() if line[:1].strip()}
    assert code == 0
    assert np.__version__ in lines["numpy"]
    assert " ok " in lines["LSL"] and "warning" in lines["Qt"]
    assert "A test video plays" in lines["Video"] and "hours" in lines["Disk"]


def test_doctor_fails_a_folder_that_cannot_be_written(tmp_path):
    assert checkup.check_disk(tmp_path / "missing")[0] == "FAILED"
