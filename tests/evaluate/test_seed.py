import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from affectstream.errors import UserError
from affectstream.evaluate.datasets.seed import SEED_IV_LABELS, SEED_LABELS, unsmooth
from tests.evaluate import layouts
from tests.evaluate.layouts import read, save


@given(st.integers(0, 80))
def test_the_moving_average_is_undone(length):
    clip = np.random.default_rng(length).normal(20, 3, (length, 2))
    np.testing.assert_allclose(unsmooth(layouts.moving_average(clip)).reshape(clip.shape), clip, atol=1e-9)


def test_seed_iv_features_keep_their_windows_bands_channels_and_labels(tmp_path):
    dataset = read(layouts.write_seed_iv(tmp_path, subjects=(10, 2)), "unsmoothed")
    assert [(each.subject, each.name) for each in dataset.sessions] == [
        ("2", "1"),
        ("2", "2"),
        ("10", "1"),
        ("10", "2"),
    ]
    written = layouts.entropy_clips(SEED_IV_LABELS[2], (10, 2))
    np.testing.assert_allclose(dataset.sessions[3].entropy, np.concatenate(written), atol=1e-5)
    assert list(dataset.sessions[3].labels[:24:6]) == ["fear", "sad", "happy", "neutral"]


@pytest.mark.parametrize("given_folder", [".", "SEED_IV", "SEED_IV/eeg_feature_smooth"])
def test_the_folder_above_or_below_the_data_set_serves_too(tmp_path, given_folder):
    layouts.write_seed_iv(tmp_path / "SEED_IV", subjects=(1,), sessions=(1,), windows=1)
    assert read(tmp_path / given_folder, "lds").sessions[0].entropy.shape == (24, 5, 62)


def test_subjects_and_channels_can_be_chosen(tmp_path):
    layouts.write_seed_iv(tmp_path, sessions=(1,), windows=1)
    dataset = read(tmp_path, "lds", {"exclude": ["Fpz"]}, subjects=["02"])
    assert list(dataset.by_subject) == ["2"]
    assert dataset.channels[:2] == ("FP1", "FP2")
    np.testing.assert_array_equal(
        dataset.sessions[0].entropy[..., 1], read(tmp_path, "lds").sessions[1].entropy[..., 2]
    )
    with pytest.raises(UserError, match=r"no subject 3\.\nChoose from 1, 2"):
        read(tmp_path, "lds", subjects=["3"])


def test_seed_sessions_are_in_date_order_with_named_labels(tmp_path):
    folder = tmp_path / "ExtractedFeatures"
    for date, windows in (("20140413", 3), ("20131027", 2)):
        save(
            folder / f"1_{date}.mat",
            layouts.feature_variables(layouts.entropy_clips(SEED_LABELS, 0, windows)),
        )
    first, second = read(tmp_path, "lds").sessions
    assert (len(first.labels), len(second.labels)) == (30, 45)
    assert list(first.labels[:6:2]) == ["positive", "neutral", "negative"]
    save(folder / "label.mat", {"label": [[-code for code in SEED_LABELS]]})
    assert read(tmp_path, "lds").sessions[0].labels[0] == "negative"


@pytest.mark.parametrize(("folder", "n_clips"), [("eeg_raw_data/1", 24), ("Preprocessed_EEG", 15)])
def test_raw_clips_go_through_the_extractor_in_clip_order(tmp_path, folder, n_clips):
    amplitudes = 20.0 + np.arange(n_clips)
    clips = {
        f"cz_eeg{number}": layouts.eeg(4.5, 200, 62, alpha).T for number, alpha in enumerate(amplitudes, 1)
    }
    save(tmp_path / folder / "1_20160518.mat", dict(sorted(clips.items())))
    (session,) = read(tmp_path, "raw").sessions
    np.testing.assert_allclose(
        session.entropy[:, 2].mean(axis=1), layouts.sine_entropy(amplitudes), atol=0.02
    )


def test_raw_clips_in_volts_are_kept_with_a_note(tmp_path):
    clips = {f"cz_eeg{number + 1}": layouts.eeg(4, 200, 62, 20).T * 1e-6 for number in range(15)}
    save(tmp_path / "Preprocessed_EEG" / "1_20160518.mat", clips)
    dataset = read(tmp_path, "raw")
    assert "µV" in dataset.notes[0]
    assert np.isfinite(dataset.sessions[0].entropy).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda variables: variables.pop("de_LDS7"), "lacks de_LDS7"),
        (lambda variables: variables.update(de_LDS3=np.ones((32, 4, 5))), "32 × 4 × 5, not 62 × n × 5"),
        (lambda variables: variables.update(de_LDS3="text"), "does not hold numbers"),
        (lambda variables: variables.clear(), "neither de_LDS1"),
    ],
)
def test_a_wrong_file_is_named_with_its_fault(tmp_path, change, message):
    variables = layouts.feature_variables(layouts.entropy_clips(SEED_IV_LABELS[1], 0, windows=2))
    change(variables)
    save(tmp_path / "eeg_feature_smooth/1/1_20160518.mat", variables)
    with pytest.raises(UserError, match=f"1_20160518.mat.*{message}"):
        read(tmp_path, "lds")


@pytest.mark.parametrize("kept", [0, 60, 5000])
def test_a_cut_file_is_named(tmp_path, kept):
    (path,) = layouts.write_seed_iv(tmp_path, (1,), (1,)).rglob("*.mat")
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(UserError, match=path.name):
        read(tmp_path, "lds")


def test_real_seed_iv_unsmooths_to_windows_that_are_far_less_alike(data):
    rough, smooth = (
        read(data / "seed-iv", origin, subjects=["1"]).sessions for origin in ("unsmoothed", "lds")
    )
    assert [len(session.labels) for session in rough] == [851, 832, 822]
    steps = [np.median(np.abs(np.diff(sessions[0].entropy, axis=0))) for sessions in (rough, smooth)]
    assert 10 * steps[1] < steps[0] < 1
