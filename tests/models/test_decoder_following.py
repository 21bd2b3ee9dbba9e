"""The emotion now and the clip so far: what fades, what is followed at once, and what holds still."""

import numpy as np
import pytest

from affectstream.models import OnlineDecoder
from tests.models.online.sessions import calibrated, decode, session

X, Y, _ = session()


def between(share, n_windows=1):
    """Windows without noise, this share of the way from class 0 to class 1."""
    first, second = (X[code == Y].mean(axis=0) for code in (0, 1))
    return np.tile(first + share * (second - first), (n_windows, 1))


def log_odds(probabilities):
    return np.log(probabilities[1] / probabilities[0])


def film(*labels, windows=10):
    return session(labels, windows=windows)


def weight_of_old_windows(marked, n_windows=12, window=4.0):
    """How much the first half of a stretch moves the emotion now, beside the second half."""
    repeats, moved = round(4 / window), []
    noise = np.random.default_rng(0).normal(size=X.shape[1]) * (-1) ** np.arange(n_windows)[:, None]
    for shares in ([0.7, 0.7], [0.72, 0.7], [0.7, 0.72]):
        decoder = OnlineDecoder(True, window=window)
        decoder.calibrate(*(np.repeat(part, repeats, axis=0) for part in session()))
        if marked:
            decoder.start_trial()
        windows = np.vstack([between(share, n_windows // 2) for share in shares]) + noise
        moved.append(log_odds(decode(decoder, np.repeat(windows, repeats, axis=0))[-1]))
        assert decoder.refits == 0
    return (moved[1] - moved[0]) / (moved[2] - moved[0])


def test_evidence_fades_and_faster_where_a_change_may_have_gone_unnoticed():
    marked, unmarked = weight_of_old_windows(True), weight_of_old_windows(False)
    assert 0.5 < marked < 0.65  # without fading, the onset alone would leave about 0.8
    assert 0.3 < unmarked < marked - 0.08
    assert weight_of_old_windows(True, 44) == pytest.approx(weight_of_old_windows(False, 44))


def test_short_windows_fade_in_the_same_time():
    assert weight_of_old_windows(True, window=2.0) == pytest.approx(weight_of_old_windows(True), abs=0.04)


@pytest.mark.parametrize("model", ["default", "slsr"])
def test_a_change_inside_a_marked_clip_is_followed_within_two_windows(model):
    decoder, (windows, y, _) = calibrated(True, model=model), film(2, 2, 2, 0, 3)
    decoder.start_trial()
    wrong = np.flatnonzero(decode(decoder, windows).argmax(axis=1) != y)
    assert set(wrong) <= {30, 40}


def test_the_clip_so_far_weighs_its_parts_by_length():
    decoder, windows = calibrated(True), film(2, 2, 2, 0).X
    decoder.start_trial()
    decode(decoder, windows[:-1])
    reading = decoder.read(windows[-1])
    assert (reading.now.argmax(), reading.so_far.argmax(), reading.evidence) == (0, 2, True)
    assert reading.so_far[[2, 0]] == pytest.approx([0.75, 0.25], abs=0.1)
    decoder.step(windows[-1])
    np.testing.assert_allclose(decoder.verdict(), reading.so_far, atol=1e-6)
    decoder.start_trial()
    assert decode(decoder, film(1).X)[-1].argmax() == decoder.verdict().argmax() == 1


def test_a_rating_or_a_discard_covers_every_part_of_a_clip():
    decoder = calibrated(True)
    decoder.start_trial()
    decode(decoder, film(2, 0).X)
    decoder.end_trial()
    decoder.rate(2)
    assert decoder.get_state()["stretches"][:, 3].tolist() == [2, 2]
    decoder.discard_trial()
    assert not len(decoder.get_state()["rows"])


def test_one_odd_window_is_no_change():
    decoder = calibrated(True)
    steady = film(2, 2, 2).X
    steady[26] = film(0).X[0]
    assert set(decode(decoder, steady).argmax(axis=1)) == {2}
    assert decoder.refits == 0


def test_a_near_tie_keeps_its_label_and_more_so_between_steps():
    shares = np.linspace(0.45, 0.65, 201)

    def turns_at(before, **options):
        decoder = calibrated(True)
        decode(decoder, before)
        return shares[np.argmax([decoder.read(between(s)[0], **options).now.argmax() == 1 for s in shares])]

    tie = turns_at([])
    lead = between(tie - 0.002)
    assert tie + 0.004 < turns_at(lead) < turns_at(lead, overlaps=True) - 0.02


@pytest.mark.parametrize("spoilt", [np.nan, -15.0])
def test_a_rejected_window_is_no_evidence(spoilt):
    decoder, windows = calibrated(True), film(3).X
    last = decode(decoder, windows)[-1]
    reading = decoder.read(windows[0] + spoilt)
    assert not reading.evidence
    np.testing.assert_array_equal(reading.now, last)
    np.testing.assert_array_equal(reading.so_far, decoder.verdict())


def test_watched_windows_steady_the_readout_and_teach_nothing():
    decoder, odd, clip = calibrated(True), film(0).X[0], film(1)
    for x in film(3, 3, 3, 3, 3, 3, 2).X:
        decoder.watch(x)
    assert decoder.peek(odd).argmax() == 2
    np.testing.assert_array_equal(decode(decoder, clip.X)[2:], decode(calibrated(True), clip.X)[2:])
    assert len(decoder.get_state()["rows"]) == len(clip.X)


@pytest.mark.parametrize("marker", [0, -1], ids=["one start marker", "none"])
def test_a_film_is_revised_part_by_part(marker):
    windows, y, _ = film(2, 0, 3, 1, 0, windows=25)
    revised = calibrated(True).revise(windows, np.full(len(y), marker))
    assert np.mean(revised.argmax(axis=1) == y) > 0.97


def test_a_state_stored_inside_a_changed_clip_goes_on_exactly():
    first, second, windows = calibrated(True), calibrated(True), film(2, 2, 0).X
    first.start_trial()
    decode(first, windows[:25])
    second.set_state(first.get_state())
    np.testing.assert_allclose(decode(second, windows[25:]), decode(first, windows[25:]), atol=1e-5)
    np.testing.assert_allclose(second.verdict(), first.verdict(), atol=1e-5)


def test_revision_keeps_a_state_of_a_few_seconds():
    windows, y, _ = film(2, 2, 2, 2, 0, 2, 2, 2, 2, windows=3)
    assert calibrated(True).revise(windows, np.zeros(len(y))).argmax(axis=1).tolist() == y.tolist()


def test_revision_keeps_a_marked_clip_of_smoothed_features_whole():
    glide = np.vstack([between(share) for share in np.linspace(0, 1, 40)])
    assert len(np.unique(calibrated(True).revise(glide, np.zeros(40)), axis=0)) == 1
    assert len(np.unique(calibrated(True).revise(glide), axis=0)) > 1
