import json
import os
import re

import mne
import mne_bids
import numpy as np
import pytest

from affectstream.clips import vocabulary
from affectstream.errors import Note
from affectstream.recordings.source import Marker
from affectstream.report.bids import export_bids
from affectstream.report.bids_labels import subject_label
from affectstream.report.bids_tree import scratch_in
from affectstream.session.manifest import StoredStimulus, read_manifest, write_manifest
from tests.locks import locked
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

    export_bids(played, root, "01", task="again")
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


def with_participant(folder, name):
    write_manifest(read_manifest(folder).model_copy(update={"participant": name}), folder)
    return folder


def test_the_participant_is_the_subject(cli, played, tmp_path):
    root = tmp_path / "bids"
    _, out, _ = cli("export", with_participant(played, "P07"), "--bids", root)
    assert out == f"Wrote {root / 'sub-P07' / 'eeg' / 'sub-P07_task-live_eeg.vhdr'}\n"
    assert "sub-08_" in cli("export", played, "--bids", root, "--subject", "08")[1]
    assert "participant 张三 is sub-x" in cli("export", with_participant(played, "张三"), "--bids", root)[1]
    code, _, err = cli("export", with_participant(played, "p07"), "--bids", root, "--task", "other")
    assert code == 1
    assert "only in case" in err


def test_different_people_never_share_a_label():
    names = ["111", "1-11", "11-1", "1_11", "007", "7", "张三", "李四", "Zoë", "Zoe", "P 1", "P1"]
    labels = [subject_label(name) for name in names]
    assert len(set(labels)) == len(names)
    assert all(label.isascii() and label.isalnum() for label in labels)
    assert [subject_label(name) for name in ("007", "sub-P1", "Zoe\u0308")] == ["007", "P1", labels[8]]


def test_adding_to_the_default_subject_is_said(cli, played, tmp_path):
    words = ("export", played, "--bids", tmp_path / "bids", "--session")
    assert "note:" not in cli(*words, "a")[1]
    assert "sub-01 already held data" in cli(*words, "b")[1]
    assert "note:" not in cli(*words, "c", "--subject", "01")[1]


@pytest.mark.skipif(os.name == "nt", reason="Windows has no mode bits")
def test_files_are_staged_with_the_access_of_the_data_set(tmp_path):
    (tmp_path / "plain").mkdir()
    with scratch_in(tmp_path) as scratch:
        assert scratch.stat().st_mode == (tmp_path / "plain").stat().st_mode
    assert not scratch.exists()


def test_a_locked_list_of_participants_costs_nothing(played, tmp_path):
    root = tmp_path / "bids"
    export_bids(played, root, "01")
    with locked(root / "participants.tsv"), pytest.warns(Note, match="locked"):
        (header,) = export_bids(played, root, "02")
    assert header.exists()
    export_bids(played, root, "03")
    assert re.findall(r"sub-\d+", (root / "participants.tsv").read_text("utf-8")) == [
        "sub-01",
        "sub-02",
        "sub-03",
    ]
    assert not list(root.glob("*locked*"))


def test_the_events_of_a_study(tmp_path):
    texts = [
        vocabulary.clip_marker("calm", 1, "known.mp4", "warm-up"),
        vocabulary.clip_marker(None, 2, "try.mp4", "practice"),
        vocabulary.clip_marker(None, 3, "advert.mp4"),
        vocabulary.note_marker("no sound"),
        vocabulary.END,
        vocabulary.scale_marker("valence", 7, 1, 9),
    ]
    markers = [Marker(250 * index, text) for index, text in enumerate(texts)]
    folder = run_loop(ScriptedSource(chunks_of(signal(["calm"], 7), markers)), tmp_path / "capture")[1].folder
    advert = StoredStimulus(name="advert.mp4", condition="幽默", start=30.0, extra={"the brand": "=cola"})
    stimuli = (StoredStimulus(name="known.mp4"), StoredStimulus(name="try.mp4"), advert)
    write_manifest(read_manifest(folder).model_copy(update={"stimuli": stimuli}), folder)
    (header,) = export_bids(folder, tmp_path / "bids")
    annotations = read_back(header).annotations
    assert list(annotations.description) == ["warm-up_calm", "practice", "clip", "scale_valence"]
    expected = {"condition": "幽默", "note": "no sound", "stimulus_the_brand": "'=cola"}
    assert expected.items() <= dict(annotations.extras[2]).items()
    assert float(annotations.extras[2]["file_start"]) == 30
    scale = annotations.extras[3]
    assert [int(scale[name]) for name in ("clip", "intensity", "lowest", "highest")] == [3, 7, 1, 9]
