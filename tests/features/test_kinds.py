import numpy as np
import pytest

from affectstream.errors import UserError
from affectstream.features import FeatureExtractor
from affectstream.features.bands import BANDS
from affectstream.features.channels import SEED_CHANNELS
from affectstream.features.kinds import KINDS, feature_names, features_from_entropy
from tests.features.signals import noise, sine

FOUR = ("F4", "P3", "F3", "CZ")


def places(channels, kind):
    return [name.split("/")[2] for name in feature_names(channels, [kind], ["alpha"])]


def test_default_columns_are_band_major():
    names = FeatureExtractor(1000, 62).feature_names
    assert names == tuple(f"de/{band}/{channel}" for band in BANDS for channel in SEED_CHANNELS)


def test_the_seed_cap_has_the_pairs_of_the_papers():
    assert len(places(SEED_CHANNELS, "dasm")) == len(places(SEED_CHANNELS, "rasm")) == 27
    assert len(places(SEED_CHANNELS, "dcau")) == 23
    assert {"FT7-TP7", "FCZ-CPZ", "F8-P8", "FPZ-OZ", "AF3-CB1"} <= set(places(SEED_CHANNELS, "dcau"))


def test_other_montages_use_the_pairs_that_they_have():
    muse = ["TP9", "AF7", "AF8", "TP10"]
    assert places(muse, "dasm") == ["TP9-TP10", "AF7-AF8"]
    assert len(feature_names(muse, KINDS, ["alpha"])) == 4 + 4 + 2 + 2
    assert places(["AF3", "PO3", "F3", "P4"], "dcau") == ["AF3-PO3"]


@pytest.mark.parametrize("channels", [["CH1", "CH2", "CH3", "CH4"], ["A3", "A4", "C3", "C4"]])
def test_numbered_channels_have_no_pairs(channels):
    with pytest.raises(UserError, match="no electrode pairs"):
        feature_names(channels, ["dasm"], ["alpha"])


def test_each_kind_has_its_closed_form():
    extractor = FeatureExtractor(250, 4, channels=FOUR, kinds=KINDS, bands=["alpha"])
    row = extractor.push(sine(250, 4, 10, np.array([10, 5, 20, 1]), 4))[0]
    value = dict(zip(extractor.feature_names, row, strict=True))
    assert value["psd/alpha/F3"] == pytest.approx(20**2 / 2 / 6, rel=1e-3)
    assert value["dasm/alpha/F3-F4"] == pytest.approx(np.log(2), rel=1e-3)
    assert value["dcau/alpha/F3-P3"] == pytest.approx(np.log(4), rel=1e-3)
    assert value["rasm/alpha/F3-F4"] == pytest.approx(value["de/alpha/F3"] / value["de/alpha/F4"])


def test_stored_entropy_gives_the_same_features_as_samples():
    options = {"channels": FOUR, "kinds": KINDS, "bands": ("gamma", "theta")}
    windows = FeatureExtractor(250, 4, **options).push_windows(noise(250, 8, 4))
    entropy = np.array([window.band_entropy for window in windows])
    rows = features_from_entropy(entropy, **options)
    np.testing.assert_array_equal(rows, [window.features for window in windows])
    np.testing.assert_array_equal(rows[:, :4], entropy[:, 4])


def test_a_ratio_stays_finite_where_entropy_is_zero():
    assert np.isfinite(features_from_entropy(np.zeros((5, 4)), FOUR, ["rasm"], list(BANDS))).all()


def test_masking_hides_every_feature_of_a_flat_channel_and_no_other():
    samples = noise(250, 4, 4)
    samples[:, FOUR.index("F4")] = 0
    extractor = FeatureExtractor(250, 4, channels=FOUR, kinds=KINDS)
    (window,) = extractor.push_windows(samples)
    assert np.isfinite(window.features).all()
    assert np.isnan(extractor.masked(window)).tolist() == ["F4" in name for name in extractor.feature_names]
