import numpy as np
import pytest
from scipy import stats

from affectstream.report.group.inference import Shown, compare
from affectstream.session.manifest import StoredStimulus
from tests.report.made_up import ADVERTS, made_up_session, made_up_study, noise, results_of


def study(seed=0, **design):
    return results_of(made_up_study(np.random.default_rng(seed), **design))


def happy(results):
    return next(leader for leader in results.leaders if leader.emotion == "happy")


def test_the_happiest_advert_and_its_second_are_found():
    results = study(effect=0.8, bias=0.5, by_clip=0.4)
    leader = happy(results)
    assert (leader.stimulus.name, leader.lead.outcome, leader.rivals) == ("advert 1", "clear", [])
    assert (leader.moment.second, leader.moment.clear) == (12, True)
    contrast = results.pairs[0].contrasts["happy"]
    assert (contrast.design, contrast.outcome, contrast.difference.n) == ("within", "clear", 20)
    assert {
        "condition A is above B in happy",
        "verdicts agree with ratings",
        "happy rises with valence",
    } <= set(results.claims)


def test_a_long_rise_is_a_peak_too():
    rng, sessions = np.random.default_rng(0), []
    for person in range(8):
        logits = 0.3 * noise(rng, 2, 25)
        logits[0, 6:, 1] += 4
        sessions.append(made_up_session(None, logits, ADVERTS[:2], participant=str(person)))
    moment = happy(results_of(sessions)).moment
    assert (moment.clear, moment.span) == (True, (8, 26))


def test_conditions_between_participants():
    contrast = study(effect=1.0, bias=0.4, order="between").pairs[0].contrasts["happy"]
    assert (contrast.design, contrast.outcome) == ("between", "clear")


def test_two_equal_leaders_are_not_told_apart():
    rng, sessions = np.random.default_rng(0), []
    for person in range(12):
        logits, order = noise(rng, bias=0.3), rng.permutation(6)
        logits[:2, :, 1] += 3
        shown = [ADVERTS[index] for index in order]
        sessions.append(made_up_session(None, logits[order], shown, participant=str(person)))
    results = results_of(sessions)
    leader = happy(results)
    assert {leader.stimulus.name, *leader.rivals} == {"advert 1", "advert 2"}
    assert any(f"in happy, but cannot be told apart from {leader.rivals[0]}" in one for one in results.claims)


def test_noise_shows_no_effect():
    """The full count, for each design, is in benchmarks/report.py."""
    designs = [
        {"bias": 3.0, "settling": 3.0},
        {"by_clip": 4.0},
        {"bias": 3.0, "order": "between"},
        *(
            {"drift": 3.0, "order": order}
            for order in ("shuffled", "rotated", "fixed", "mostly fixed", "blocks")
        ),
    ]
    studies = [study(seed, n=10, seconds=6, **designs[seed % len(designs)]) for seed in range(40)]
    assert sum(bool(results.claims) for results in studies) <= 3


@pytest.mark.parametrize("order", ["fixed", "blocks"])
def test_what_order_could_explain_is_said_to_be_so(order):
    results = study(drift=3.0, order=order, seconds=6)
    assert results.pairs[0].contrasts["happy"].outcome == "order"
    assert not results.claims


def test_many_sessions_of_one_person_are_one_participant():
    sessions = list(made_up_study(np.random.default_rng(0), effect=2.0, seconds=6))
    for index, session in enumerate(sessions):
        session.manifest.participant = "first" if index else "second"
    results = results_of(sessions)
    assert (results.n_participants, results.claims) == (2, [])
    assert results.pairs[0].contrasts["happy"].outcome == "too few"


def test_the_tests_are_scipys():
    first, second = np.random.default_rng(0).random((2, 12))
    places, half = np.tile([1.0, 2.0], 6), np.arange(12) < 5
    paired = compare(Shown(first, np.full(12, 2.5), places), Shown(second, np.full(12, 2.5), 3 - places))
    assert (paired.p, paired.follows_order) == (pytest.approx(stats.ttest_rel(first, second).pvalue), False)
    lead = np.array([-2.0, 1, 3] * 4)
    adjusted = compare(Shown(first, 4 + lead, 4 + lead), Shown(second, np.full(12, 4.0), places)).difference
    line = stats.linregress(lead, first - second)
    assert (adjusted.mean, adjusted.error) == pytest.approx((line.intercept, line.intercept_stderr))
    apart = compare(*(Shown(np.where(own, first, np.nan), places, places) for own in (half, ~half)))
    expected = stats.ttest_ind(first[half], first[~half], equal_var=False)
    assert (apart.p, *apart.difference.interval) == pytest.approx(
        (expected.pvalue, *expected.confidence_interval())
    )


def test_stimuli_that_only_share_a_name_stay_apart():
    stimuli = [
        StoredStimulus(name="ad.mp4", file="C:\\ads\\funny\\ad.mp4"),
        StoredStimulus(name="ad.mp4", file="C:\\ads\\grave\\ad.mp4"),
        StoredStimulus(name="film.mp4", end=30),
        StoredStimulus(name="film.mp4", start=30),
    ]
    results = results_of(
        [made_up_session(None, noise(np.random.default_rng(0), 4), stimuli, participant="a")]
    )
    names = ["film.mp4 (0 s to 30 s)", "film.mp4 (30 s to the end)", "funny/ad.mp4", "grave/ad.mp4"]
    assert [stimulus.name for stimulus in results.stimuli] == names
