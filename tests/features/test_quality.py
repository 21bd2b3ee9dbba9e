import numpy as np
import pytest

from affectstream.features import Fault, FeatureExtractor
from affectstream.features.channels import channel_kinds, eeg_channels
from affectstream.features.quality import ADVICE, spoiled
from tests.features.signals import noise, sine

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def eeg(sfreq):
    return noise(sfreq, 4, sd=10 * np.sqrt(sfreq / 200)) + sine(sfreq, 4, 10, 15)


def blinks(times):
    return sum(300 * np.exp(-0.5 * ((times - at) / 0.08) ** 2) for at in (1.0, 2.1, 3.2))


# Each takes the times and the clean samples of one channel.
CASES = {
    "offset": (lambda t, x: x + 100_000, 0),
    "blinks": (lambda t, x: x + blinks(t), 0),
    "whole microvolts": (lambda t, x: np.round(x / 4), 0),
    "a pure sine": (lambda t, x: 20 * np.sin(2 * np.pi * 10 * t), 0),
    "slight hum": (lambda t, x: x + 10 * np.sin(2 * np.pi * 50 * t), 0),
    "zeros": (lambda t, x: 0 * x, Fault.FLAT),
    "constant": (lambda t, x: 0 * x + 12.5, Fault.FLAT),
    "amplifier noise alone": (lambda t, x: x / 50, Fault.FLAT),
    "railed high": (lambda t, x: 0 * x + 187_500, Fault.SATURATED),
    "railed low": (lambda t, x: 0 * x - 3276.8, Fault.SATURATED),
    "railed briefly": (lambda t, x: np.where(t < 0.2, 187_500, x), Fault.SATURATED),
    "clipped": (lambda t, x: np.clip(x + 150 * np.sin(2 * np.pi * t), -100, 100), Fault.SATURATED),
    "clipped at an offset": (lambda t, x: np.minimum(x + 1e5 + 30 * t, 1e5 + 100), Fault.SATURATED),
    "hiss": (lambda t, x: 10 * x, Fault.NOISY),
    "electrode pop": (lambda t, x: x + 3000 * (t > 2) * np.exp(-abs(t - 2)), Fault.NOISY),
    "50 Hz": (lambda t, x: x + 50 * np.sin(2 * np.pi * 49.9 * t), Fault.MAINS),
    "60 Hz": (lambda t, x: x + 50 * np.sin(2 * np.pi * 60 * t), Fault.MAINS),
    "not a number": (lambda t, x: np.where(t == 1, np.nan, x), Fault.MISSING),
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(("sfreq", "step"), [(128, 4), (256, 1), (1000, 1), (1000, 4), (5000, 4)])
def test_a_fault_is_named_on_its_channel_alone(case, sfreq, step):
    change, fault = CASES[case]
    samples = eeg(sfreq)
    samples[:, 3] = change(np.arange(len(samples)) / sfreq, samples[:, 3])
    (window,) = FeatureExtractor(sfreq, 8, step=step).push_windows(samples)
    assert window.faults.tolist() == [0, 0, 0, fault, 0, 0, 0, 0]
    assert not window.artefact


@pytest.mark.parametrize("gain", [0, 1e-6, 30, np.nan])
def test_a_fault_on_every_channel_is_an_artefact(gain):
    (window,) = FeatureExtractor(250, 8).push_windows(gain * eeg(250))
    assert window.artefact
    assert spoiled(window.faults).all()


def test_mains_on_every_channel_spoils_nothing():
    extractor = FeatureExtractor(250, 8)
    (window,) = extractor.push_windows(eeg(250) + sine(250, 4, 50, 500))
    assert (window.faults == Fault.MAINS).all()
    assert not window.artefact
    assert np.isfinite(extractor.masked(window)).all()


@pytest.mark.parametrize(("n_channels", "fault"), [(4, 0), (8, Fault.NOISY)])
def test_a_tense_muscle_is_an_outlier_only_among_many_channels(n_channels, fault):
    samples = noise(256, 4, n_channels)
    samples[:, 0] *= 7
    (window,) = FeatureExtractor(256, n_channels).push_windows(samples)
    assert window.faults[0] == fault


def test_every_fault_has_advice():
    assert set(ADVICE) == set(Fault)


@pytest.mark.parametrize("pattern", ["edf/S001R0[12].edf", "edf/Subject00_*.edf", "muse/*.csv"])
@pytest.mark.filterwarnings("ignore")
def test_real_recordings_are_mostly_usable(data, pattern):
    from affectstream.stream import read_recording

    paths = sorted(data.glob(pattern))
    assert paths
    for path in paths:
        raw = read_recording(path)
        columns = eeg_channels(raw.ch_names, channel_kinds(raw.ch_names, raw.get_channel_types()))
        samples = raw.get_data(list(columns.values())).T * 1e6
        windows = FeatureExtractor(raw.info["sfreq"], len(columns)).push_windows(samples)
        assert np.mean([window.artefact for window in windows]) < 0.1, path.name
        assert np.mean([spoiled(window.faults) for window in windows]) < 0.1, path.name


@pytest.mark.parametrize(("sfreq", "step"), [(250, 1), (499.7, 1), (1000, 0.7), (250, 6)])
def test_a_long_chunk_gives_each_window_its_own_faults(sfreq, step):
    samples = np.random.default_rng(0).normal(0, 10, (round(30 * sfreq), 8)).round()
    part = len(samples) // 5
    samples[:part, 0] = 0
    samples[part : 2 * part, 1] = samples[part : 2 * part, 1].clip(-5, 5)
    samples[round(15 * sfreq), 2] = np.nan
    samples[4 * part :, 3:] *= 50
    together = FeatureExtractor(sfreq, 8, step=step).push_windows(samples)
    extractor = FeatureExtractor(sfreq, 8, step=step)
    singly = [window for chunk in np.array_split(samples, 100) for window in extractor.push_windows(chunk)]
    for name in ("start", "faults", "artefact", "features"):
        np.testing.assert_array_equal(
            *([getattr(w, name) for w in windows] for windows in (together, singly))
        )
    faults = np.array([window.faults for window in together])
    for channel, fault in enumerate([Fault.FLAT, Fault.SATURATED, Fault.MISSING, Fault.NOISY]):
        assert set(faults[:, channel]) == {0, fault}
