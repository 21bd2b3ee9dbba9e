import numpy as np
import pytest

from affectstream.features.resample import Resampler
from tests.features.signals import RATES, noise, sine


@pytest.mark.parametrize("sfreq", RATES)
def test_output_is_the_signal_at_200_hz_after_the_stated_delay(sfreq):
    hz = np.array([1, 10, 33, 45])
    resampler = Resampler(sfreq, 4)
    output = resampler.push(sine(sfreq, 10, hz, 100, 4))
    times = np.arange(2000)[:, None] / 200 - resampler.delay
    np.testing.assert_allclose(
        output[40:2000], 100 * np.sin(2 * np.pi * hz * times + np.arange(4))[40:], atol=0.02
    )


@pytest.mark.parametrize("sfreq", [499.7, 512, 1000, 2048, 5000])
def test_what_would_alias_into_the_bands_is_85_db_down(sfreq):
    hz = np.linspace(151, sfreq / 2 - 1, 200)
    output = Resampler(sfreq, len(hz)).push(sine(sfreq, 1, hz, 1, len(hz)))
    assert np.abs(output[40:]).max() < 10 ** (-85 / 20)


@pytest.mark.parametrize("sfreq", RATES)
def test_chunks_continue_each_other(sfreq):
    samples = noise(sfreq, 2)
    resampler = Resampler(sfreq, 8)
    cuts = np.cumsum(np.random.default_rng(1).integers(0, 12, 100))
    output = np.vstack([resampler.push(chunk) for chunk in np.split(samples, cuts)])
    resampler.reset()
    np.testing.assert_allclose(output, resampler.push(samples), atol=1e-4)


def test_an_offset_does_not_ring():
    output = Resampler(256, 2).push(np.full((256, 2), [100_000, 50]))
    np.testing.assert_allclose(output, np.full((200, 2), [100_000, 50]), atol=1e-3)


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_the_filter_recovers_from_a_missing_sample(value):
    samples = noise(1000, 2)
    clean = Resampler(1000, 8).push(samples)
    samples[0, 0] = value
    np.testing.assert_array_equal(Resampler(1000, 8).push(samples)[20:], clean[20:])
