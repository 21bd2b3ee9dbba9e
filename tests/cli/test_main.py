import subprocess
import sys

import pytest

from affectstream.cli.main import COMMANDS
from affectstream.live import read_session
from tests.scripted import make_calibration, write_fif


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help_and_takes_a_config(cli, command):
    code, out, _ = cli(command, "--help")
    assert code == 0
    assert "--config FILE" in out


def test_help_imports_nothing_slow():
    program = (
        "import sys; from affectstream.cli import main\n"
        "for name in main.COMMANDS: main._build_parser(name)\n"
        "print(sorted({'numpy', 'pydantic', 'rich', 'mne'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "[]"


@pytest.fixture
def lab(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    make_calibration(tmp_path / "cal")
    write_fif(tmp_path / "bare_raw.fif", annotate=False, seed=1)
    (tmp_path / "blank.toml").write_text('[markers.labels]\n1 = " "\n', encoding="utf-8")
    return tmp_path


@pytest.mark.parametrize(
    ("words", "named"),
    [
        ("calibrate --out new", "Give recordings"),
        ("calibrate nowhere.cnt --out new", "nowhere.cnt"),
        ("calibrate bare_raw.fif --out new", "--events"),
        ("calibrate bare_raw.fif --events nowhere.csv --out new", "nowhere.csv"),
        ("calibrate cal_raw.fif cal_raw.fif --out new", "twice"),
        ("calibrate cal_raw.fif --out cal", "never overwritten"),
        ("calibrate cal_raw.fif --out bare_raw.fif", "is a file"),
        ("calibrate cal_raw.fif --bands gama --out new", "gamma"),
        ("label nowhere cal_raw.fif --out new", "does not exist"),
        ("label cal cal_raw.fif --model jscfe --out new", "jcsfe"),
        ("label cal cal_raw.fif --min-confidence 80 --out new", "confidence"),
        ("label cal cal_raw.fif --config nowhere.toml --out new", "nowhere.toml"),
        ("label cal cal_raw.fif --config blank.toml --out new", "labels"),
        ("live cal --headless --model jscfe --out new", "jcsfe"),
        ("live cal --headless --stream nobody --timeout 0.3 --out new", "nobody"),
        ("live cal --duration nan --out new", "above 0"),
        ("live cal --headless --resume --out new", "does not exist"),
        ("live cal", "--out"),
        ("report new", "does not exist"),
    ],
)
def test_a_mistake_gets_two_lines_at_most_and_writes_nothing(cli, lab, words, named):
    code, _, err = cli(*words.split())
    assert code != 0
    assert named in err
    assert len(err.splitlines()) <= 2
    assert not (lab / "new").exists()


def test_flags_override_the_config(cli, lab):
    (lab / "lab.toml").write_text("[decoder]\nmin_confidence = 0.3\nsame_sitting = false\n", encoding="utf-8")
    assert (
        cli("label", "cal", "cal_raw.fif", "--config", "lab.toml", "--same-sitting", "--out", "new")[0] == 0
    )
    settings = read_session(lab / "new").manifest.settings["decoder"]
    assert (settings["min_confidence"], settings["same_sitting"]) == (0.3, True)


def test_label_takes_its_clips_from_a_table_and_wildcards_need_no_shell(cli, lab):
    (lab / "events.csv").write_text("onset,duration,label\n0,12,Calm\n12,24,tense\n", encoding="utf-8")
    code, out, _ = cli(
        "label", "c?l", "bare_raw.fif", "--events", "events.csv", "--same-sitting", "--out", "new"
    )
    assert code == 0
    assert "100.0% of the readouts within clips were right (live protocol)" in out
