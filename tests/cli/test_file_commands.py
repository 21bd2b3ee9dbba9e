import wave

import numpy as np
from PIL import Image

from tests.recordings.writers import noise, write_cnt, write_edf


def test_info_describes_a_recording_and_its_repairs(cli, tmp_path):
    code, out, _ = cli(
        "info", write_cnt(tmp_path / "a.cnt", noise(), count=-732, events=[(500, 7), (900, 7)])
    )
    assert code == 0
    for fact in (
        "32-bit",
        "2000 samples at 1000 Hz",
        "62: FP1",
        "2: VEO, HEO",
        '"7" ×2, first at 0.5 s',
        "-732",
    ):
        assert fact in out


def test_info_asks_for_a_width_that_it_cannot_see(cli, tmp_path):
    path = write_cnt(tmp_path / "a.cnt", np.zeros((100, 4)), count=0)
    code, _, err = cli("info", path)
    assert code == 1 and "cnt_bits" in err
    assert "100 samples" in cli("info", path, "--cnt-bits", 32)[1]


def test_a_false_unit_is_named_and_the_flag_cures_every_command(cli, tmp_path):
    signals = zip(("F3", "F4", "O1", "O2"), ["mV"] * 4, noise(128 * 60, 4, 15).T, strict=True)
    path = write_edf(tmp_path / "a.edf", list(signals), 128)
    rows = "".join(f"{14 * n},13,{label}\n" for n, label in enumerate(["calm", "tense"] * 2))
    (tmp_path / "events.csv").write_text("onset,duration,label\n" + rows, "ascii")
    calibrate = ("calibrate", path, "--events", tmp_path / "events.csv", "--out", tmp_path / "day1")
    for command in (calibrate, ("label", tmp_path / "day1", path, "--out", tmp_path / "labels")):
        code, _, err = cli(*command)
        assert code == 1 and "unit mV" in err and "--unit uV" in err
        assert cli(*command, "--unit", "uV")[0] == 0
    assert "--unit uV" in cli("info", path)[1]
    out = cli("info", path, "--unit", "uV", "--sfreq", 256, "--channels", "C3,C4,Pz,VEO")[1]
    assert "--unit" not in out and "at 256 Hz" in out and "3: C3, C4, Pz" in out


def test_info_on_a_missing_file(cli, tmp_path):
    code, _, err = cli("info", tmp_path / "a.cnt")
    assert code == 1 and "a.cnt does not exist" in err


def test_playlist_writes_then_checks(cli, tmp_path, qapp):
    for name in ("happy/a.png", "happy/b.png", "sad/c.png"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        Image.new("RGB", (8, 8)).save(tmp_path / name)
    assert cli("playlist", tmp_path, "--out", tmp_path / "list.toml")[0] == 0
    code, out, _ = cli("playlist", tmp_path / "list.toml")
    assert code == 0
    assert [line.split()[1] for line in out.splitlines()[:3]] == ["happy", "sad", "happy"]
    assert "Length: up to 4:06" in out  # 60 + 3 × (5 + 12 + 45)
    assert "Too few clips" in out and "sad 1" in out
    (tmp_path / "sad/c.png").write_bytes(b"broken")
    code, _, err = cli("playlist", tmp_path / "list.toml")
    assert code == 1 and "c.png" in err


def test_playlist_counts_a_sound_at_its_own_length(cli, tmp_path, qapp):
    with wave.open(str(tmp_path / "a.wav"), "wb") as sound:
        sound.setparams((1, 2, 8000, 0, "NONE", ""))
        sound.writeframes(bytes(2 * 8000 * 7))
    (tmp_path / "list.csv").write_text("label,file,duration\ncalm,a.wav\nsad,a.wav,5\n", "ascii")
    assert "Length: up to 2:52." in cli("playlist", tmp_path / "list.csv")[1]  # 60 + 2 × (5 + 45) + 7 + 5
