import mne
import numpy as np

from affectstream.features.channels import SEED_CHANNELS
from affectstream.features.montage import positions, scalp_weights


def test_positions_agree_with_the_spherical_10_05_montage():
    montage = mne.channels.make_standard_montage("spherical_1005").get_positions()["ch_pos"]
    x, y, z = np.array(list(montage.values())).T
    flat = np.hypot(x, y)
    expected = np.column_stack([x, y]) * (np.arctan2(flat, z) / (np.pi / 2) / np.maximum(flat, 1e-9))[:, None]
    errors = np.linalg.norm(positions(list(montage)) - expected, axis=1)
    assert np.isfinite(errors).mean() > 0.95
    assert np.nanmax(errors) < 0.06


def test_every_seed_and_muse_electrode_has_a_place_of_its_own():
    places = positions([*SEED_CHANNELS, "TP9", "TP10", "AF7", "AF8"])
    distances = np.linalg.norm(places[:, None] - places, axis=-1)
    assert np.sort(distances)[:, 1].min() > 0.08


def test_unknown_names_have_no_place():
    assert np.isnan(positions(["Ch1", "17", "C17", ""])).all()
    assert np.isnan(positions(["A3", "A4", "C3"])).all()
    assert scalp_weights(["CZ", "Ch1", "Ch2", "Ch3"], 16) is None


def test_a_map_peaks_at_its_electrode():
    values = np.array([name == "F4" for name in SEED_CHANNELS], float)
    image = (scalp_weights(SEED_CHANNELS, 101) @ values).reshape(101, 101)
    row, column = np.unravel_index(np.nanargmax(image), image.shape)
    np.testing.assert_allclose([column / 50 - 1, row / 50 - 1], positions(["F4"])[0], atol=0.03)
    assert np.isnan(image[0, 0])


def test_a_map_ignores_unplaced_channels_and_keeps_a_constant():
    image = scalp_weights(["TP9", "AF7", "Ch1", "AF8", "TP10"], 16) @ [3, 3, 100, 3, 3]
    np.testing.assert_allclose(image[np.isfinite(image)], 3)
