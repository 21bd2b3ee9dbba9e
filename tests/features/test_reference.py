import numpy as np
import pytest
from pydantic import ValidationError

from affectstream.errors import UserError
from affectstream.features import FeatureExtractor
from affectstream.features.reference import input_columns
from affectstream.settings.features import FeatureSettings

SFREQ = 250
EEG = ["Fp1", "Fp2", "F3", "F4", "C3", "Cz", "C4", "P3", "P4", "Oz"]
LABELS = ["M2", *EEG, "VEO", "EEG M1-REF"]
MEASURED = list(range(1, 11))
SPOILERS = {
    "flat": lambda samples: 0 * samples,
    "missing": lambda samples: np.where(np.arange(len(samples)) % SFREQ, samples, np.nan),
    "noisy": lambda samples: 1e6 * samples,
    "saturated": lambda samples: np.clip(samples, -5, 5),
}


@pytest.fixture
def samples():
    rng = np.random.default_rng(0)
    return rng.normal(scale=8, size=(8 * SFREQ, len(LABELS))) + rng.normal(scale=15, size=(8 * SFREQ, 1))


def measure(samples, reference=None, chunk=10**6):
    extractor = FeatureExtractor(SFREQ, len(EEG), channels=EEG, step=1, reference=reference)
    inputs = samples[:, input_columns(LABELS, MEASURED, reference)]
    return [w for at in range(0, len(inputs), chunk) for w in extractor.push_windows(inputs[at : at + chunk])]


def entropies(windows):
    return np.array([window.band_entropy for window in windows])


def subtracted(samples, columns):
    return entropies(measure(samples - samples[:, columns].mean(axis=1, keepdims=True)))


@pytest.mark.parametrize(
    ("reference", "columns"),
    [("Average", MEASURED), ("m1, M2", [0, 12]), (["CZ", "M1"], [6, 12]), ("Cz", [6])],
)
def test_it_equals_subtracting_the_reference_from_the_samples(samples, reference, columns):
    windows = measure(samples, reference)
    np.testing.assert_allclose(entropies(windows), subtracted(samples, columns), atol=1e-4)
    np.testing.assert_array_equal(entropies(measure(samples, reference, chunk=7)), entropies(windows))
    assert not any(window.faults.any() or window.artefact or window.bad_references for window in windows)


def test_push_gives_the_same_rows(samples):
    rows = FeatureExtractor(SFREQ, len(EEG), step=1, reference="average").push(samples[:, MEASURED])
    np.testing.assert_array_equal(rows, [window.features for window in measure(samples, "average")])


@pytest.mark.parametrize("fault", SPOILERS)
def test_a_bad_channel_stays_out_of_the_average_and_keeps_its_fault(samples, fault):
    expected = subtracted(samples, MEASURED[1:])
    samples[:, 1] = SPOILERS[fault](samples[:, 1])
    windows = measure(samples, "average")
    np.testing.assert_allclose(entropies(windows)[..., 1:], expected[..., 1:], atol=1e-4)
    for window, recorded in zip(windows, measure(samples), strict=True):
        assert window.faults[0]
        np.testing.assert_array_equal(window.faults, recorded.faults)


@pytest.mark.parametrize("fault", ["missing", "noisy", "saturated"])
def test_a_bad_named_channel_is_left_out_and_with_none_left_the_window_is_lost(samples, fault):
    samples[:, 0] = SPOILERS[fault](samples[:, 0])
    windows = measure(samples, "M1,M2")
    np.testing.assert_allclose(entropies(windows), subtracted(samples, [12]), atol=1e-4)
    assert {(window.bad_references, window.artefact) for window in windows} == {(("M2",), False)}
    assert all(window.artefact and np.isnan(window.features).all() for window in measure(samples, "M2"))


def test_the_amplifiers_own_reference_counts_as_zero(samples):
    samples[:, 0] = 0
    np.testing.assert_allclose(entropies(measure(samples, "M1,M2")), subtracted(samples, [0, 12]), atol=1e-4)


def test_a_reference_that_the_source_lacks_is_named():
    with pytest.raises(UserError, match=r"needs A1, which this source lacks\. Beside the EEG it has M2, VEO"):
        input_columns(LABELS, MEASURED, "A1,M2")


@pytest.mark.parametrize(
    ("typed", "meant"),
    [("", ()), ("recorded", ()), ("Average", ("average",)), ("M1， M2", ("M1", "M2")), (["M1"], ("M1",))],
)
def test_the_setting_takes_what_users_type(typed, meant):
    settings = FeatureSettings(reference=typed)
    assert settings.reference == meant
    assert FeatureSettings.model_validate_json(settings.model_dump_json()) == settings


def test_average_does_not_mix_with_names():
    with pytest.raises(ValidationError, match="not both"):
        FeatureSettings(reference="average,M1")
    with pytest.raises(UserError, match="either"):
        FeatureExtractor(SFREQ, 4, reference=["M1", "average"])
