import datetime
import json
import shutil

import mne
import numpy as np
import pandas as pd
import pytest

from affectstream.calibrate import load_calibration
from affectstream.clips import vocabulary
from affectstream.errors import Note, UserError
from affectstream.live import read_session
from affectstream.pipeline import Settings, calibrate, label
from tests.locks import locked
from tests.scripted import (
    CLIPS,
    SFREQ,
    ScriptedSource,
    chunks_of,
    clip_markers,
    markers_at,
    raw_of,
    signal,
    write_fif,
)

ONSETS = np.arange(6) * 12.0


def notes_of(calibration):
    return " ".join(read_session(calibration.folder).manifest.notes)


def test_a_path_a_raw_and_the_command_give_one_calibration(cli, tmp_path, capsys):
    path = write_fif(tmp_path / "a_raw.fif")
    from_path, from_raw = calibrate(path, out=tmp_path / "a"), calibrate(raw_of())
    assert capsys.readouterr().out == ""
    assert cli("calibrate", path, "--out", tmp_path / "b")[0] == 0
    np.testing.assert_array_equal(load_calibration(tmp_path / "b").X, from_path.X)
    np.testing.assert_allclose(from_raw.X, from_path.X, atol=1e-4)
    assert from_raw.y.tolist() == np.repeat(CLIPS, 3).tolist()
    assert from_raw.report.exists()


@pytest.mark.parametrize("dated", [False, True])
@pytest.mark.parametrize("form", ["own", "annotations", "frame", "table"])
def test_events_in_any_form_count_from_the_first_sample(form, dated, tmp_path):
    raw = raw_of(annotate=False, first_samp=7 * SFREQ)
    if dated:
        raw.set_meas_date(datetime.datetime(2024, 5, 1, tzinfo=datetime.UTC))
    frame = pd.DataFrame({"onset": ONSETS, "duration": 12, "label": CLIPS})
    frame.to_csv(tmp_path / "events.csv", index=False)
    annotations = mne.Annotations(ONSETS, 12, CLIPS)
    if form == "own":
        raw.set_annotations(annotations)
    events = {"annotations": annotations, "frame": frame, "table": tmp_path / "events.csv"}.get(form)
    calibration = calibrate(raw, events)
    np.testing.assert_allclose(calibration.X, calibrate(raw_of()).X, atol=1e-4)
    assert calibration.annotations().onset.tolist() == ONSETS.tolist()


@pytest.mark.parametrize("dated", [False, True])
def test_a_cropped_raws_own_annotations_can_be_given_as_events(dated):
    raw = raw_of()
    if dated:
        raw.set_meas_date(datetime.datetime(2024, 5, 1, tzinfo=datetime.UTC))
    raw.crop(12)
    assert calibrate(raw, raw.annotations).y.tolist() == np.repeat(CLIPS[1:], 3).tolist()


def test_several_raws_each_with_its_events():
    raws = [raw_of([name] * 2, seed=seed, annotate=False) for seed, name in enumerate(["calm", "tense"])]
    events = [mne.Annotations([0, 12], 12, name) for name in ("calm", "tense")]
    assert calibrate(raws, events).trials.tolist() == np.repeat([1, 2, 3, 4], 3).tolist()


def test_bad_channels_and_bad_stretches_are_left_out():
    raw = raw_of()
    raw.info["bads"] = ["C3"]
    raw.annotations.append(17, 2, "BAD_muscle")
    with pytest.warns(Note, match="Marked as bad, so left out: C3"):
        calibration = calibrate(raw)
    assert "C3" not in calibration.channels
    assert sorted(set(range(0, 72, 4)) - set(calibration.clean.onsets)) == [16]
    with_table = calibrate(raw, pd.DataFrame({"onset": ONSETS, "duration": 12, "label": CLIPS}))
    assert with_table.clean.onsets.tolist() == calibration.clean.onsets.tolist()


@pytest.mark.parametrize("seconds", [1.5, 5])
@pytest.mark.parametrize("form", ["own", "annotations"])
def test_a_cough_ends_no_clip_and_is_no_class(form, seconds):
    raw = raw_of()
    raw.annotations.append(14, seconds, "cough")
    calibration = calibrate(raw, raw.annotations if form == "annotations" else None)
    assert calibration.y.tolist() == np.repeat(CLIPS, 3).tolist()
    assert "cough" in notes_of(calibration)


def test_a_cough_in_a_table_cuts_no_clip():
    frame = pd.DataFrame({"onset": [*ONSETS, 17], "duration": [12] * 6 + [1.5], "label": [*CLIPS, "cough"]})
    assert calibrate(raw_of(annotate=False), frame).y.tolist() == np.repeat(CLIPS, 3).tolist()


def test_short_pictures_name_the_setting_that_cures_them():
    with pytest.raises(UserError, match="With --window 3"):
        calibrate(raw_of(seconds=3))
    assert len(calibrate(raw_of(seconds=3), window=3).y) == 6


def test_a_picture_as_long_as_the_window_gives_one_wherever_it_starts():
    raw = raw_of(annotate=False)
    raw.set_annotations(mne.Annotations(ONSETS + np.linspace(0.01, 0.99, 6), 4, CLIPS))
    assert calibrate(raw).y.tolist() == CLIPS


def test_codes_that_match_nothing_are_listed():
    raw = raw_of(["S 21", "S 22"] * 3)
    with pytest.raises(UserError, match=r"No marker matched 11, 12 .* S 21, S 22"):
        calibrate(raw, markers={"labels": {"11": "calm", "12": "tense"}})
    assert calibrate(raw, markers={"labels": {21: "calm", "Stimulus/S  22": "tense"}}).classes == (
        "calm",
        "tense",
    )


def test_a_copy_of_a_recording_cannot_check_the_original(tmp_path):
    path = write_fif(tmp_path / "a_raw.fif")
    with pytest.raises(UserError, match="given twice"):
        calibrate([path, shutil.copy(path, tmp_path / "b_raw.fif")], out=tmp_path / "new")
    assert not (tmp_path / "new").exists()


@pytest.fixture(scope="module")
def rated(tmp_path_factory):
    """A capture whose second clip, labelled tense, was rated calm."""
    script = {}
    for index, (name, felt) in enumerate(zip(CLIPS, ["calm", "calm", *CLIPS[2:]], strict=True)):
        script[12 * index] = vocabulary.clip_marker(name, index + 1, f"{index}.mp4")
        script[12 * index + 9] = vocabulary.rating_marker(felt, 3)
        script[12 * index + 10] = vocabulary.scale_marker("Valence", [8, 5, 1, 9, 4, 6][index], 1, 9)
    source = ScriptedSource(chunks_of(signal(CLIPS), markers_at(script)))
    return calibrate(stream=source, out=tmp_path_factory.mktemp("rated") / "capture", participant="p01")


def test_a_rating_that_differs_is_shown_and_the_user_chooses_which_counts(rated):
    assert rated.labels[2] == "tense"
    assert "clip 2 (tense, rated calm)" in notes_of(rated)
    again = calibrate(rated.folder, labels_from="rating")
    assert again.labels == rated.labels | {2: "calm"}
    assert read_session(again.folder).manifest.participant == "p01"


def test_a_scale_is_split_at_its_middle(rated):
    high, low = "high valence", "low valence"
    assert calibrate(rated.folder, labels_from="valence").labels == {
        1: high,
        3: low,
        4: high,
        5: low,
        6: high,
    }
    with pytest.raises(UserError, match="can be: stimulus, rating, Valence"):
        calibrate(rated.folder, labels_from="arousal")


def test_a_calibration_holds_the_windows_that_a_live_run_learns_from(rated):
    session = label(rated, rated.folder)
    learned = [readout.onset for readout in session.readouts if readout.learned and readout.clip]
    assert learned == rated.clean.onsets.tolist()


def test_the_reference_is_remembered_and_followed(tmp_path):
    calibration = calibrate(raw_of(), out=tmp_path / "a", reference="O1")
    assert load_calibration(tmp_path / "a").features.reference == ("O1",)
    samples = signal(CLIPS, seed=1)
    common = np.random.default_rng(2).normal(0, 8, (len(samples), 1)).astype(np.float32)
    plain, offset = (label(calibration, raw_of(samples=one)) for one in (samples, samples + common))
    np.testing.assert_allclose(offset.windows.entropy[..., :6], plain.windows.entropy[..., :6], atol=2e-3)
    with pytest.raises(UserError, match="has the reference"):
        label([calibrate(raw_of(seed=3)), calibration], raw_of(seed=1))


def test_a_locked_events_table_does_not_cost_the_calibration(tmp_path):
    from contextlib import ExitStack

    with ExitStack() as held:

        def chunks():
            yield from chunks_of(signal(CLIPS), clip_markers(CLIPS))
            held.enter_context(locked(tmp_path / "events.tsv"))

        with pytest.warns(Note, match="events.tsv is locked"):
            calibrate(stream=ScriptedSource(chunks()), out=tmp_path)
    assert load_calibration(tmp_path).y.tolist() == np.repeat(CLIPS, 3).tolist()
    assert [clip.label for clip in read_session(tmp_path).clips] == CLIPS


def test_keywords_override_settings_in_any_form(tmp_path):
    (tmp_path / "lab.toml").write_text('[features]\nbands = ["alpha"]\nwindow = 2\n', encoding="utf-8")
    tables = {"features": {"bands": ["alpha"], "window": 2}}
    for settings in (tmp_path / "lab.toml", tables, Settings(**tables)):
        calibration = calibrate(raw_of(), settings=settings, bands="alpha, beta", exclude=["O2"])
        assert (calibration.features.bands, calibration.X.shape) == (("alpha", "beta"), (36, 14))
    assert json.loads((calibration.folder / "calibration.json").read_bytes())["features"]["window"] == 2


@pytest.mark.parametrize(
    ("given", "named"),
    [
        ({"band": "alpha"}, "bands"),
        ({"window": 0}, "`window`"),
        ({"settings": 3}, "`settings`"),
        ({"settings": {"decoder": {"modle": 1}}}, "modle"),
        ({"events": 3}, "int"),
        ({"recording": np.zeros((8, 100))}, "RawArray"),
        ({"duration": 5}, "capture"),
        ({"out": 3}, "`out`"),
    ],
)
def test_a_mistake_is_a_user_error(given, named):
    with pytest.raises(UserError, match=named):
        calibrate(**{"recording": raw_of(), **given})


def test_a_tables_labels_may_be_codes():
    frame = pd.DataFrame({"onset": ONSETS, "duration": 12, "label": [11 + (one == "tense") for one in CLIPS]})
    calibration = calibrate(
        raw_of(annotate=False), frame, markers={"labels": {"S 11": "calm", "12": "tense"}}
    )
    assert list(calibration.labels.values()) == CLIPS


def test_against_one_other_label_baseline_is_a_class():
    frame = pd.DataFrame({"onset": ONSETS, "duration": 12, "label": CLIPS}).replace("calm", "baseline")
    assert calibrate(raw_of(annotate=False), frame).classes == ("baseline", "tense")


def test_the_command_names_the_channels_that_are_not_eeg(cli, tmp_path):
    path = write_fif(tmp_path / "a_raw.fif", channels=("F3", "F4", "C3", "C4", "P3", "P4", "VEO", "ECG"))
    out = cli("calibrate", path, "--out", tmp_path / "a")[1]
    assert "EEG channels: 6. Left out as not EEG: VEO, ECG." in out
