import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from affectstream.errors import UserError
from affectstream.features import Fault, FeatureExtractor
from affectstream.features.bands import BANDS
from tests.features.signals import RATES, noise, sine

pytestmark = pytest.mark.filterwarnings("error")


def rows_of(samples, sfreq=1000, **options):
    return FeatureExtractor(sfreq, samples.shape[1], **options).push(samples)


def closed_form(variance):
    return 0.5 * np.log(2 * np.pi * np.e * variance)


@pytest.mark.parametrize("sfreq", RATES)
def test_entropy_of_a_sine_matches_its_closed_form_from_the_first_window(sfreq):
    hz = [1.4, 2, 3.4, 4.4, 7.3, 8.4, 10, 13.3, 14.5, 20, 30.3, 31.5, 45, 47.9]
    band = [0, 0, 0, 1, 1, 2, 2, 2, 3, 3, 3, 4, 4, 4]
    rows = rows_of(sine(sfreq, 8, hz, 10, len(hz)), sfreq).reshape(2, 5, len(hz))
    np.testing.assert_allclose(rows[:, band, range(len(hz))], closed_form(10**2 / 2), atol=0.01)


def test_entropy_of_white_noise_matches_its_closed_form():
    variance = np.exp(2 * rows_of(noise(500, 120, 32), 500)).reshape(-1, 5, 32) / (2 * np.pi * np.e)
    expected = [10**2 * (high - low) / 250 for low, high in BANDS.values()]
    np.testing.assert_allclose(
        closed_form(variance.mean(axis=(0, 2))), closed_form(np.array(expected)), atol=0.05
    )


@pytest.mark.parametrize("sfreq", RATES)
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_offset_drift_mains_and_aliases_move_no_band_of_a_faint_signal(sfreq, dtype):
    faint = noise(sfreq, 8, sd=1)
    intruders = {"offset": 100_000.0, "drift": np.linspace(0, 2000, len(faint))[:, None]}
    intruders |= {hz: sine(sfreq, 8, hz, 50) for hz in (49.5, 49.8, 49.9, 50, 50.3, 59.7, 60, 60.2)}
    intruders |= {hz: sine(sfreq, 8, hz, 200) for hz in (180, 240, 420) if hz < sfreq / 2}
    clean = rows_of(faint, sfreq)
    for name, intruder in intruders.items():
        moved = np.abs(rows_of((faint + intruder).astype(dtype), sfreq) - clean).max()
        assert moved < 0.05, name


@given(
    sfreq=st.sampled_from(RATES),
    step=st.sampled_from([None, 1, 0.7, 5]),
    sizes=st.lists(st.integers(0, 3000), max_size=30),
)
def test_chunk_size_changes_not_a_bit(sfreq, step, sizes):
    samples = noise(sfreq, 9, 4) + np.array([0, 5e4, 0, -3e3])
    extractor = FeatureExtractor(sfreq, 4, step=step)
    rows = np.vstack([extractor.push(chunk) for chunk in np.split(samples, np.cumsum(sizes, dtype=int))])
    assert len(rows) >= 2
    np.testing.assert_array_equal(rows, rows_of(samples, sfreq, step=step))


@pytest.mark.parametrize("sfreq", [128, 256, 499.7])
def test_a_window_is_returned_by_the_push_of_its_last_sample(sfreq):
    extractor = FeatureExtractor(sfreq, 8, step=1)
    found = [
        (window.start, window.stop, count)
        for count, sample in enumerate(noise(sfreq, 7), 1)
        for window in extractor.push_windows(sample[None])
    ]
    assert found == [(round(k * sfreq), round((k + 4) * sfreq), round((k + 4) * sfreq)) for k in range(4)]


@pytest.mark.parametrize(("n_samples", "n_rows"), [(0, 0), (3999, 0), (4000, 1), (11999, 2), (12000, 3)])
def test_one_row_for_every_four_seconds(n_samples, n_rows):
    assert rows_of(noise(1000, 12)[:n_samples]).shape == (n_rows, 40)


@pytest.mark.parametrize("sfreq", [160, 499.7, 1000])
def test_every_fourth_sliding_window_is_a_plain_one(sfreq):
    samples = noise(sfreq, 12)
    windows = FeatureExtractor(sfreq, 8, step=1).push_windows(samples)
    np.testing.assert_allclose([w.features for w in windows[::4]], rows_of(samples, sfreq), atol=1e-5)


@pytest.mark.parametrize("window", [1, 2, 10])
def test_other_window_lengths(window):
    samples = sine(256, 10, 20, 10) + sine(256, 10, 40, 4) + sine(256, 10, 49.9, 50)
    rows = rows_of(samples, 256, window=window, bands=("beta", "gamma"))
    expected = np.tile(closed_form(np.repeat([50, 8], 8)), (10 // window, 1))
    np.testing.assert_allclose(rows, expected, atol=0.05)


@pytest.mark.parametrize("sfreq", RATES)
def test_delay_is_under_100_ms(sfreq):
    assert 0 < FeatureExtractor(sfreq, 4).delay < 0.1


@pytest.mark.parametrize("sfreq", [128, 499.7, 1000])
@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf, 3e38])
@pytest.mark.parametrize("place", [0, 200, -1])
def test_a_missing_sample_spoils_only_its_channel_and_windows(sfreq, value, place):
    samples = noise(sfreq, 10) + 20_000
    clean = FeatureExtractor(sfreq, 8, step=1).push_windows(samples)
    at = range(clean[1].start, clean[1].stop)[place]
    samples[at, 2] = value
    for before, after in zip(clean, FeatureExtractor(sfreq, 8, step=1).push_windows(samples), strict=True):
        touched = (np.arange(8) == 2) & (after.start <= at < after.stop)
        np.testing.assert_array_equal(after.band_entropy, np.where(touched, np.nan, before.band_entropy))
        np.testing.assert_array_equal(after.faults, touched * Fault.MISSING)


@pytest.mark.parametrize("sfreq", [128, 499.7, 1000])
def test_saturation_does_not_reach_the_next_window(sfreq):
    samples = noise(sfreq, 12)
    clean = rows_of(samples, sfreq)
    samples[round(7 * sfreq) : round(8 * sfreq)] = 375_000
    windows = FeatureExtractor(sfreq, 8).push_windows(samples)
    assert [window.artefact for window in windows] == [False, True, False]
    np.testing.assert_array_equal([window.features for window in windows[::2]], clean[::2])


def test_reset_forgets_everything():
    extractor = FeatureExtractor(256, 8)
    extractor.push(noise(256, 5.3, sd=1e4))
    extractor.reset()
    np.testing.assert_array_equal(extractor.push(noise(256, 8)), rows_of(noise(256, 8), 256))


def test_input_is_neither_changed_nor_kept():
    samples = noise(1000, 4).astype(np.float32) + 5000
    samples[5, 0] = np.nan
    original = samples.copy()
    extractor = FeatureExtractor(1000, 8)
    extractor.push(samples[:3000])
    samples[:3000] = original[:3000] = 0
    assert np.isnan(extractor.push(samples[3000:])[0, 0])
    np.testing.assert_array_equal(samples, original)

    samples[5, 0] = np.nan
    samples.flags.writeable = False
    assert len(extractor.push(samples)) == 1


def test_integers_lists_and_transposed_views_are_taken():
    counts = noise(200, 4, sd=5000).astype(np.int16)
    expected = rows_of(counts.astype(float), 200)
    for chunk in (counts, counts.tolist(), np.asfortranarray(counts)):
        np.testing.assert_array_equal(FeatureExtractor(200, 8).push(chunk), expected)
    assert FeatureExtractor(200, 8).push([]).shape == (0, 40)


@pytest.mark.parametrize(
    ("chunk", "words"),
    [
        (np.zeros((8, 100)), "Transpose"),
        (np.zeros(8), r"\(n_samples, 8\)"),
        (np.zeros((5, 8), complex), "real"),
    ],
)
def test_a_wrong_chunk_is_explained(chunk, words):
    with pytest.raises(UserError, match=words):
        FeatureExtractor(1000, 8).push(chunk)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        *[({"sfreq": sfreq}, "sampling rate") for sfreq in (0, -1, 64, np.nan, np.inf)],
        ({"n_channels": 0}, "at least 1"),
        ({"channels": ["CZ"]}, "1 names for 8"),
        ({"window": 0.1}, "window"),
        ({"step": 0}, "step"),
        ({"bands": ("mu",)}, "delta, theta"),
        ({"kinds": ()}, "de, psd"),
    ],
)
def test_a_wrong_setting_is_explained(options, words):
    with pytest.raises(UserError, match=words):
        FeatureExtractor(**{"sfreq": 1000, "n_channels": 8} | options)


def test_features_need_no_slow_import():
    code = "import sys, affectstream.features; sys.exit(bool({'scipy', 'mne'} & set(sys.modules)))"
    subprocess.run([sys.executable, "-c", code], check=True)
