from functools import cache

import numpy as np
import pytest
from scipy.signal import welch
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from affectstream.errors import UserError
from affectstream.features import FeatureExtractor
from affectstream.features.channels import SEED_CHANNELS
from affectstream.models import OnlineDecoder
from affectstream.stream.simulator.patterns import EMOTIONS
from affectstream.stream.simulator.source import SimulatedSource

PEOPLE = range(3)


def record(source):
    samples, markers = [], []
    while (chunk := source.read(0)) is not None:
        samples.append(chunk.samples)
        markers += chunk.markers
        assert all(marker.sample < sum(map(len, samples)) for marker in chunk.markers)
    return np.vstack(samples), markers


@cache
def session(day, seed):
    """Rows, labels and clip numbers of 12 clips of 20 s."""
    samples, markers = record(SimulatedSource(day, seed, n_clips=12))
    labels = np.repeat([marker.text for marker in markers], 5)
    return FeatureExtractor(1000, 62).push(samples), labels, np.repeat(range(12), 5)


def frozen_model(X, y):
    return LinearDiscriminantAnalysis(solver="lsqr", shrinkage=0.5).fit(X, y)


def test_clips_are_marked_and_the_stream_ends_with_the_last():
    source = SimulatedSource(clip_seconds=1.3, n_clips=8)
    samples, markers = record(source)
    assert samples.shape == (10_400, 62)
    assert samples.dtype == np.float32
    assert [(marker.sample, marker.duration) for marker in markers] == [(1300 * k, 1.3) for k in range(8)]
    assert sorted(marker.text for marker in markers) == sorted(2 * EMOTIONS)
    assert source.state == "ended"
    assert source.info.simulated


def test_a_duration_cuts_the_last_clip_short():
    samples, markers = record(SimulatedSource(clip_seconds=2, duration=3.25))
    assert len(samples) == 3250
    assert [marker.duration for marker in markers] == [2, 1.25]


def test_a_script_sets_markers_and_feelings_at_their_seconds_on_any_cap():
    cap = {"follow": True, "duration": 4, "sfreq": 250, "channels": ("T7", "OZ")}
    samples, markers = record(SimulatedSource(feelings=[(2, "happy")], markers=[(1.2, "go")], **cap))
    resting, _ = record(SimulatedSource(**cap))
    assert samples.shape == (1000, 2)
    assert [(marker.sample, marker.text) for marker in markers] == [(300, "go")]
    assert np.flatnonzero((samples != resting).any(axis=1))[0] == 500


def test_day_and_seed_fix_the_samples():
    first, again, other_day, other_person = (
        SimulatedSource(*key).read(0).samples for key in [(0, 0), (0, 0), (1, 0), (0, 1)]
    )
    np.testing.assert_array_equal(first, again)
    assert not np.allclose(first, other_day)
    assert not np.allclose(first, other_person)


def test_it_looks_like_eeg():
    samples, _ = record(SimulatedSource(duration=60))
    trace = dict(zip(SEED_CHANNELS, samples.T, strict=True))
    density = {name: welch(trace[name], 1000, nperseg=1000)[1] for name in ("CZ", "OZ", "FZ")}  # 1 Hz a bin
    assert 5 < np.median(samples.std(axis=0)) < 30
    assert density["CZ"][2] > 10 * density["CZ"][30] > 30 * density["CZ"][110]
    assert density["OZ"][10] > 3 * max(density["OZ"][6], density["FZ"][10])
    assert density["CZ"][50] > 2 * density["CZ"][45]
    assert trace["FP1"].max() > 100 > trace["CZ"].max()
    assert np.corrcoef(trace["C3"], trace["C1"])[0, 1] > 0.5 > np.corrcoef(trace["C3"], trace["T8"])[0, 1]
    assert not any(window.faults.any() for window in FeatureExtractor(1000, 62).push_windows(samples))


def test_a_frozen_model_works_on_its_own_day_and_fails_on_another():
    same_day, other_day = [], []
    for person in PEOPLE:
        X, y, clips = session(0, person)
        model = frozen_model(X[clips < 8], y[clips < 8])
        same_day.append(model.score(X[clips >= 8], y[clips >= 8]))
        other_day.append(frozen_model(X, y).score(*session(1, person)[:2]))
    assert np.mean(same_day) > 0.65
    assert np.mean(other_day) < 0.5


def test_the_aligned_decoder_works_on_another_day():
    right = []
    for person in PEOPLE:
        decoder = OnlineDecoder().calibrate(*session(0, person))
        X, y, _ = session(1, person)
        for index, (x, label) in enumerate(zip(X, y, strict=True)):
            if index % 5 == 0:
                decoder.start_trial()
            right.append(decoder.classes_[decoder.step(x).argmax()] == label)
    assert np.mean(right) > 0.65


def test_it_follows_any_label_that_it_is_shown():
    source = SimulatedSource(follow=True)
    extractor = FeatureExtractor(1000, 62)
    labels = ["awe", "厌恶", "Happy"] * 8
    rows = []
    for label in labels:
        source.show(label)
        chunks = [source.read(0) for _ in range(16)]
        assert not any(chunk.markers for chunk in chunks)
        rows += list(extractor.push(np.vstack([chunk.samples for chunk in chunks])))
    X, y = np.array(rows), np.repeat(labels, 2)
    assert frozen_model(X[:24], y[:24]).score(X[24:], y[24:]) > 0.65


def test_a_mark_comes_back_with_the_next_samples():
    source = SimulatedSource(follow=True)
    sent = len(source.read(0).samples)
    source.mark("cue", 0.0)
    assert [(marker.sample, marker.text) for marker in source.read(0).markers] == [(sent, "cue")]


@pytest.mark.parametrize("options", [{"day": -1}, {"seed": -1}, {"emotions": ()}, {"clip_seconds": 0}])
def test_impossible_settings_are_refused(options):
    with pytest.raises(UserError):
        SimulatedSource(**options)
