import os
import pickle

import numpy as np
import pytest

from affectstream.errors import UserError
from affectstream.evaluate.datasets.array_pickle import load_arrays
from affectstream.features.channels import SEED_CHANNELS
from tests.evaluate import layouts
from tests.evaluate.layouts import read


@pytest.mark.parametrize("protocol", range(2, 6))
def test_arrays_come_back_from_every_pickle_protocol(protocol):
    arrays = {
        0: np.arange(6.0).reshape(2, 3),
        1: np.arange(6, dtype=">i2").reshape(2, 3).T,
        2: np.ones(3, "f4"),
    }
    loaded = load_arrays(pickle.dumps(arrays, protocol))
    for key, array in arrays.items():
        np.testing.assert_array_equal(loaded[key], array)


def test_a_container_that_holds_code_is_refused_without_running_it(tmp_path):
    class MakesAFolder:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    np.savez(tmp_path / "1_123.npz", data=pickle.dumps({0: MakesAFolder()}), label=pickle.dumps({}))
    with pytest.raises(UserError, match=r"asks to run \w+.mkdir"):
        read(tmp_path, "lds")
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("content", [{0: np.array([None])}, [np.ones(2)], {0: "text"}])
def test_only_a_table_of_numeric_arrays_is_read(content):
    with pytest.raises(pickle.UnpicklingError):
        load_arrays(pickle.dumps(content))


def test_rows_are_stored_channel_by_channel(tmp_path):
    row = (100 * np.arange(62)[:, None] + np.arange(5)).reshape(1, 310)
    layouts.write_seed_v_container(tmp_path / "EEG_DE_features/4_123.npz", dict.fromkeys(range(45), row))
    sessions = read(tmp_path, "lds").sessions
    assert sessions[0].entropy[0, 3, 7] == 703
    assert [list(session.labels[:2]) for session in sessions] == [
        ["happy", "fear"],
        ["sad", "fear"],
        ["sad", "fear"],
    ]


def test_the_real_containers(data):
    assert [len(each.labels) for each in read(data / "seed-v", "lds", subjects=["1"]).sessions] == [
        681,
        541,
        601,
    ]
    with pytest.raises(UserError, match="33 eye-movement features, not EEG"):
        read(data / "seed-v-eye", "lds")


def test_of_a_session_stored_twice_the_one_with_every_channel_is_read(tmp_path):
    channels = ["VEO", "M1", *reversed(SEED_CHANNELS)]
    samples = layouts.eeg(145, 128, len(channels), alpha=20)
    samples[:, -1] *= 2  # FP1
    samples[: 30 * 128] *= 0.2  # before the first clip
    layouts.write_cnt(tmp_path / "EEG_raw/7_1_20180411.cnt", samples, channels, 128, count=-732)
    kept = [column for column, name in enumerate(channels) if name not in ("FC4", "M1")]
    repaired = tmp_path / "EEG_raw/7_1_20180411_repaired.cnt"
    layouts.write_cnt(repaired, samples[:, kept], [channels[column] for column in kept], 128, len(samples))

    dataset = read(tmp_path, "raw")
    (session,) = dataset.sessions
    assert list(session.labels) == ["happy"] * 18 + ["fear"] * 3
    np.testing.assert_allclose(session.entropy[0, 2], layouts.sine_entropy(np.r_[40, [20] * 61]), atol=0.05)
    assert "7_1_20180411.cnt was read" in " ".join(dataset.notes)
    assert "ends at 145 s" in " ".join(dataset.notes)

    (tmp_path / "EEG_raw/7_1_20180411.cnt").write_bytes(b"broken")
    dataset = read(tmp_path, "raw")
    assert "lacks FC4" in " ".join(dataset.notes)
    assert np.array(SEED_CHANNELS)[np.isnan(dataset.sessions[0].entropy).any(axis=(0, 1))] == ["FC4"]
