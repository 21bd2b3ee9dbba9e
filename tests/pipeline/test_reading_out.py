import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from affectstream.errors import Note, UserError
from affectstream.live import read_session
from affectstream.pipeline import label, live
from tests.pipeline.replaying import replaying
from tests.scripted import ScriptedSource, chunks_of, clip_markers, raw_of, signal, wait_until, write_fif

LABELS = ["tense", "calm", "calm", "tense"]


def scripted():
    return ScriptedSource(chunks_of(signal(LABELS, seed=1), clip_markers(LABELS)))


def test_twice_in_one_process_and_off_the_main_thread_it_reads_as_label_does(
    calibration, stream_name, tmp_path, capsys
):
    raw = raw_of(LABELS, seed=1)

    def read_out(name):
        options = {"stream": stream_name + name, "outlet": stream_name, "timeout": 90}
        with replaying(raw, stream_name + name, 40), live(calibration, out=tmp_path / name, **options) as run:
            return [readout.probabilities for readout in run]

    first = read_out("a")
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(read_out, "b").result() == first
    labelled = [readout.probabilities for readout in label(calibration, raw).readouts]
    assert first == [pytest.approx(shares, abs=1e-5) for shares in labelled]
    assert capsys.readouterr().out == ""


def test_marks_from_any_thread_become_clips(calibration, stream_name, tmp_path):
    with (
        replaying(raw_of(["tense"], 600, seed=1, annotate=False), stream_name, 10),
        live(calibration, stream_name, tmp_path, True, outlet=f"{stream_name}-out", timeout=90) as run,
    ):
        threading.Thread(target=run.mark, args=("start",)).start()
        wait_until(lambda: run.latest and run.latest.clip == 1)
        assert (run.latest.label, run.latest.clip_so_far) == ("tense", "tense")
        run.mark("end")
        run.mark(7)
    assert [(event.kind, event.trial_type) for event in run.session.events] == [
        ("clip", None),
        ("marker", "7"),
    ]
    with pytest.warns(Note, match="not recorded"):
        run.mark("late")


@pytest.mark.parametrize("fault", [ZeroDivisionError, KeyboardInterrupt])
def test_an_exception_in_the_block_closes_the_session_whole(calibration, tmp_path, fault):
    def endless():
        while True:
            yield from chunks_of(signal(LABELS, seed=1))
            time.sleep(0.2)

    before = sys.getswitchinterval()
    with pytest.raises(fault), live(calibration, ScriptedSource(endless()), tmp_path) as run:
        for readout in run:
            if readout.onset > 10:
                raise fault
    session = read_session(tmp_path)
    assert session.manifest.status == "finished"
    assert len(session.readouts) == int(session.seconds) - 3
    assert session.revised and (tmp_path / "report.html").exists()
    assert sys.getswitchinterval() == before


def test_a_slow_consumer_holds_nothing_up_and_misses_nothing(calibration, tmp_path):
    with live(calibration, scripted(), tmp_path) as run:
        readouts = iter(run)
        first = next(readouts)
        wait_until(lambda: run.finished)
        assert (run.latest.onset, read_session(tmp_path).seconds) == (44, 48)
        assert [first.onset, *(readout.onset for readout in readouts)] == list(range(45))


def test_duration_ends_the_iteration(calibration, tmp_path):
    with live(calibration, scripted(), tmp_path, duration=10) as run:
        assert len(list(run)) == 7
        assert run.session.seconds == 10


def test_no_qt_is_loaded(calibration, launch, stream_name, tmp_path):
    launch(
        "replay", write_fif(tmp_path / "a_raw.fif", seed=1), "--name", stream_name, "--speed", 50, "--wait"
    )
    program = (
        "import sys; from affectstream.pipeline import live\n"
        "with live(sys.argv[1], sys.argv[2], sys.argv[3], timeout=90, outlet=sys.argv[2] + '-out') as run:\n"
        "    print(len(list(run)), [name for name in sys.modules if name.startswith('PySide')])"
    )
    words = [sys.executable, "-c", program, calibration.folder, stream_name, tmp_path / "out"]
    assert subprocess.check_output(words, text=True).strip() == "69 []"


@pytest.mark.parametrize(
    ("given", "named"),
    [
        ({"out": None}, "`out`"),
        ({"duration": -1}, "duration"),
        ({"model": "jscfe"}, "jcsfe"),
        ({"mix": 1}, "mix"),
    ],
)
def test_a_mistake_is_a_user_error_before_anything_is_written(calibration, tmp_path, given, named):
    with pytest.raises(UserError, match=named):
        live(calibration, **{"stream": "amp", "out": tmp_path / "new", **given})
    assert not (tmp_path / "new").exists()


def test_a_run_must_be_entered_once(calibration, tmp_path):
    run = live(calibration, scripted(), tmp_path)
    with pytest.raises(UserError, match="with live"):
        list(run)
    with run:
        run.wait()
    with pytest.raises(UserError, match="started already"), run:
        pass


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"same_sitting": False}, "--new-sitting"),
        ({"model": "jcsfe"}, "--model"),
        ({"participant": "b"}, "--participant"),
    ],
)
def test_resuming_refuses_other_settings_and_keeps_the_first(calibration, tmp_path, change, named):
    with live(calibration, scripted(), tmp_path, True, participant="a", bands="alpha,beta") as run:
        run.wait()
    with pytest.raises(UserError, match=named):
        live(calibration, scripted(), tmp_path, resume=True, **change)
    with live(calibration, scripted(), tmp_path, resume=True) as run:
        run.wait()
    manifest = run.session.manifest
    assert (manifest.participant, manifest.settings["features"]["bands"]) == ("a", ["alpha", "beta"])
    assert {readout.alignment for readout in run.session.readouts} == {"same sitting"}
