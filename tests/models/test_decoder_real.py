"""The decoder on real recordings. `affectstream evaluate` measures it in full."""

import numpy as np
import pytest

from affectstream.evaluate.datasets.seed import find_seed_iv
from affectstream.evaluate.metrics import calibration_error
from affectstream.features import FeatureExtractor
from affectstream.features.channels import channel_kinds, eeg_channels
from affectstream.models import OnlineDecoder
from affectstream.settings.schema import Settings
from affectstream.stream import read_recording
from tests.models.online.sessions import decode

STATES = ("concentrating", "neutral", "relaxed")


def sliding_features(path):
    """A window every second."""
    raw = read_recording(path)
    channels = eeg_channels(raw.ch_names, channel_kinds(raw.ch_names))
    extractor = FeatureExtractor(raw.info["sfreq"], len(channels), channels=list(channels), step=1.0)
    windows = extractor.push_windows(raw.get_data(list(channels.values())).T * 1e6)
    return np.array([extractor.masked(window) for window in windows])


def shares_right(calibration, sessions):
    """Both hold one recording for each class. Each session gets a fresh decoder, and no markers."""
    parts = [rows[::4] for rows in calibration]
    y = np.repeat(range(len(parts)), [len(part) for part in parts])
    shares = []
    for label, rows in enumerate(sessions):
        decoder = OnlineDecoder(same_sitting=True).calibrate(np.vstack(parts), y)
        readouts = [(decoder.peek if second % 4 else decoder.step)(x) for second, x in enumerate(rows)]
        shares.append(np.mean(np.argmax(readouts, axis=1) == label))
    return shares


def test_mental_states_from_a_headband(data):
    first, second = (
        [sliding_features(data / "muse" / f"subjecta-{state}-{take}.csv") for state in STATES]
        for take in (1, 2)
    )
    assert min(shares_right(first, second)) >= 0.8


@pytest.mark.filterwarnings("ignore")  # both files end in a cut record
def test_eyes_open_against_closed(data):
    both = [sliding_features(data / "edf" / f"S001R0{run}.edf") for run in (1, 2)]
    assert min(shares_right([rows[:29] for rows in both], [rows[32:] for rows in both])) >= 0.9


def another_day_of_seed_iv(data, channels=slice(None)):
    """Session 2 to 3 of every subject: a third of the headline figure, to catch a regression."""
    entries = find_seed_iv(data / "seed-iv", Settings()).entries["unsmoothed"]
    live, revised, truth = [], [], []
    for second, third in zip(entries[1::3], entries[2::3], strict=True):
        (before,), (today,) = second.read(), third.read()
        X, later = (one.entropy[:, :, channels].reshape(len(one.labels), -1) for one in (before, today))
        decoder = OnlineDecoder().calibrate(X, before.labels, before.clips)
        live.append(decode(decoder, later, today.clips))
        revised.append(decoder.revise(later, today.clips))
        truth.append(np.searchsorted(decoder.classes_, today.labels))
    return map(np.concatenate, (live, revised, truth))


def test_another_day_of_seed_iv(data):
    live, revised, truth = another_day_of_seed_iv(data)
    assert np.mean(live.argmax(axis=1) == truth) > 0.62
    assert np.mean(revised.argmax(axis=1) == truth) > 0.73
    assert calibration_error(live, truth) < 0.1


def test_a_small_cap_is_not_too_sure(data):
    live, _, truth = another_day_of_seed_iv(data, channels=slice(None, None, 8))
    assert calibration_error(live, truth) < 0.1
