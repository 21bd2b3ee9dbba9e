import json

import mne
import mne_bids
import numpy as np
import pytest

from affectstream.recordings.source import Marker
from affectstream.report.bids import export_bids
from tests.report.conftest import NAMES
from tests.scripted import CLIPS, ScriptedSource, chunks_of, run_loop, signal, write_fif


def read_back(header):
    return mne_bids.read_raw_bids(mne_bids.get_bids_path_from_fname(header), verbose="error")


def contents(root):
    return {path: path.read_bytes() for path in root.rglob("*") if path.is_file()}


def test_samples_and_events_read_back(played, played_samples, tmp_path):
    (header,) = export_bids(played, tmp_path / "bids", "sub-07", "day2")
    raw = read_back(header)
    assert header.name == "sub-07_ses-day2_task-live_eeg.vhdr"
    np.testing.assert_allclose(raw.get_data().T * 1e6, played_samples, atol=1e-5)
    calm = NAMES["calm"]
    assert [(event["onset"], event["duration"], event["description"]) for event in raw.annotations] == [
        (0, 11, calm),
        (11.5, 0, f"rated_{calm}"),
        (12, 11, "'=1+1"),
        (24, 11, calm),
        (36, 11, calm),
        (42, 0, "BAD_gap"),
    ]
    assert raw.annotations.extras[0]["stimulus"] == "<i>clip 1.mp4"
    assert raw.info["bads"] == ["C3"]
    assert not list((tmp_path / "bids").glob(".export*"))


def test_after_a_crash(killed, played_samples, tmp_path):
    raw = read_back(export_bids(killed, tmp_path / "bids")[0])
    assert raw.n_times == len(played_samples) - 1
    assert len(raw.annotations) == 5


def test_recordings_become_runs_and_no_name_leaks(cli, tmp_path):
    files = []
    for number in (1, 2):
        plain = write_fif(tmp_path / f"{number}_raw.fif", CLIPS[number:], 4, seed=number)
        raw = mne.io.read_raw(plain, verbose="error")
        raw.info["subject_info"] = {"first_name": "Roxanne", "his_id": "Roxanne"}
        files.append(tmp_path / f"Roxanne{number}_raw.fif")
        raw.save(files[-1], verbose="error")
    assert cli("calibrate", *files, "--out", tmp_path / "Roxanne")[0] == 0
    headers = export_bids(tmp_path / "Roxanne", tmp_path / "bids")
    for number, header in enumerate(headers, start=1):
        raw = read_back(header)
        assert list(raw.annotations.description) == CLIPS[number:]
        assert raw.annotations.onset[:2].tolist() == [0, 4]
        np.testing.assert_allclose(raw.get_data().T * 1e6, signal(CLIPS[number:], 4, number), atol=1e-3)
    assert len(headers) == 2
    for content in contents(tmp_path / "bids").values():
        assert b"roxanne" not in content.lower()
        assert tmp_path.name.encode() not in content

    write_fif(files[1].with_name("shorter_raw.fif"), CLIPS[:1], 4).replace(files[1])
    assert "changed" in cli("export", tmp_path / "Roxanne", "--bids", tmp_path / "again")[2]
    files[1].unlink()
    assert "is gone" in cli("export", tmp_path / "Roxanne", "--bids", tmp_path / "again")[2]
    assert not contents(tmp_path / "again")


def test_nothing_in_the_data_set_is_overwritten(cli, played, tmp_path):
    root = tmp_path / "bids"
    assert cli("export", played, "--bids", root)[0] == 0
    (root / "participants.tsv").write_bytes(b"participant_id\tgroup\nsub-01\tcontrol")
    (root / "dataset_description.json").write_text(json.dumps({"Name": "Ours"}), encoding="utf-8")
    before = contents(root)

    code, _, err = cli("export", played, "--bids", root)
    assert (code, contents(root)) == (1, before)
    assert "--subject" in err

    export_bids(played, root, task="again")
    export_bids(played, root, subject="02")
    after = contents(root)
    assert {path.name for path in before if after[path] != before[path]} == {
        "participants.tsv",
        "sub-01_scans.tsv",
    }
    assert after[root / "participants.tsv"] == b"participant_id\tgroup\nsub-01\tcontrol\nsub-02\tn/a\n"
    assert after[root / "sub-01" / "sub-01_scans.tsv"].count(b".vhdr") == 2


@pytest.mark.parametrize("words", [("--subject", "../x"), ("--session", "day 1"), ("--task", "情绪")])
def test_a_label_that_bids_forbids_is_refused(cli, played, tmp_path, words):
    code, _, err = cli("export", played, "--bids", tmp_path / "bids", *words)
    assert code == 1
    assert words[0] in err
    assert not (tmp_path / "bids").exists()


def test_odd_markers_and_channel_names_read_back(tmp_path):
    texts = ["7", 'say "hi", twice', "a/b", "tab\there", "#1"]
    markers = [Marker(10 * index, text) for index, text in enumerate(texts)]
    channels = ["F3", "F4", "C3", "C4", "左,1", "A 1", "VEO", "O2"]
    run_loop(ScriptedSource(chunks_of(signal(["calm"], 2), markers), channels), tmp_path / "capture")
    raw = read_back(export_bids(tmp_path / "capture", tmp_path / "bids")[0])
    assert list(raw.annotations.description) == [text.replace("\t", " ") for text in texts]
    assert raw.ch_names == channels
