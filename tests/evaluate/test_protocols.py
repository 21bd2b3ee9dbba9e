"""What each protocol may see, shown by changing what it may not."""

from dataclasses import replace

import numpy as np
import pytest

from affectstream.evaluate import protocols
from affectstream.evaluate.conditions import CONDITIONS
from affectstream.evaluate.problem import pose
from affectstream.evaluate.splits import make_tasks
from affectstream.settings.evaluate import EvaluateSettings
from affectstream.settings.features import FeatureSettings
from tests.evaluate.layouts import small_dataset

DATASET = small_dataset(subjects=2, sessions=3)
CAUSAL = [
    name for name, condition in CONDITIONS.items() if not condition.one_emotion and not condition.warm_up
]


def problem(change=lambda session: session, condition="standard", split="cross-session"):
    """The first task, after `change` is made to its test windows, in the data set too."""
    task = make_tasks(DATASET, split, EvaluateSettings())[0][0]
    test = change(task.test)
    dataset = replace(
        DATASET, sessions=tuple(test if each is task.test else each for each in DATASET.sessions)
    )
    return pose(replace(task, test=test), CONDITIONS[condition], dataset, FeatureSettings())


def live(change=lambda session: session, condition="standard", model="default", split="cross-session"):
    posed = problem(change, condition, split)
    return protocols.decode_live(posed, model, {}, CONDITIONS[condition]).probabilities


def other_windows_from(first):
    def change(session):
        entropy = session.entropy.copy()
        entropy[first:] = np.random.default_rng(0).normal(11, 2, entropy[first:].shape)
        return replace(session, entropy=entropy)

    return change


def other_labels_from(first):
    def change(session):
        labels = session.labels.copy()
        labels[first:] = np.roll(DATASET.classes, 1)[np.searchsorted(DATASET.classes, labels[first:])]
        return replace(session, labels=labels)

    return change


@pytest.mark.parametrize(
    ("model", "condition"), [*(("default", name) for name in CAUSAL), ("jcsfe", "standard")]
)
def test_live_later_windows_change_no_earlier_prediction(model, condition):
    before, after = live(condition=condition, model=model), live(other_windows_from(67), condition, model)
    np.testing.assert_array_equal(after[:67], before[:67])
    assert not np.allclose(after[67:], before[67:])


@pytest.mark.parametrize("split", ["within-session", "leave-one-subject-out", "few-labels"])
def test_live_cannot_see_ahead_in_any_split(split):
    before = live(split=split)
    np.testing.assert_array_equal(live(other_windows_from(11), split=split)[:11], before[:11])
    np.testing.assert_array_equal(live(other_labels_from(0), split=split), before)


def test_live_does_not_know_how_long_the_clip_or_the_session_will_last():
    np.testing.assert_array_equal(live(lambda session: session.take(np.arange(67))), live()[:67])


@pytest.mark.parametrize("condition", [name for name in CAUSAL if name != "ratings"])
def test_live_test_labels_change_no_prediction(condition):
    np.testing.assert_array_equal(live(other_labels_from(0), condition), live(condition=condition))


def test_a_warm_up_gives_the_labels_of_its_own_clips_and_nothing_else():
    test = make_tasks(DATASET, "cross-session", EvaluateSettings())[0][0].test
    after = (
        np.unique(test.labels, return_index=True)[1].max() + 8
    )  # the last of the warm-up's clips has ended
    before = live(condition="warm-up")
    assert after < 80 and len(before) == 96 - 24
    np.testing.assert_array_equal(live(other_labels_from(after), "warm-up"), before)
    np.testing.assert_array_equal(live(other_windows_from(80), "warm-up")[:56], before[:56])


def test_a_rating_arrives_only_after_its_clip():
    before, after = live(condition="ratings"), live(other_labels_from(32), "ratings")
    np.testing.assert_array_equal(after[:40], before[:40])
    assert not np.allclose(after[40:], before[40:])


def test_without_markers_the_clip_boundaries_change_nothing():
    def one_long_clip(session):
        return replace(session, clips=np.ones_like(session.clips))

    np.testing.assert_array_equal(live(one_long_clip, "no-markers"), live(condition="no-markers"))
    assert not np.allclose(live(one_long_clip), live())


def test_an_artefact_is_decoded_but_not_learned_from():
    def artefact(size):
        def change(session):
            flagged = np.arange(len(session.clips)) == 20
            return replace(
                session, entropy=session.entropy + size * flagged[:, None, None], artefacts=flagged
            )

        return change

    np.testing.assert_array_equal(live(artefact(9))[21:], live(artefact(0))[21:])


@pytest.mark.parametrize(
    "predict",
    [
        lambda posed: protocols.revise_offline(posed, CONDITIONS["standard"]),
        lambda posed: protocols.fit_offline(posed, "jcsfe", {}),
    ],
)
def test_offline_sees_later_windows_but_no_test_label(predict):
    before = predict(problem()).probabilities
    np.testing.assert_array_equal(predict(problem(other_labels_from(0))).probabilities, before)
    assert not np.array_equal(predict(problem(other_windows_from(67))).probabilities[:64], before[:64])


def test_paper_keeps_the_setting_that_suits_the_test_labels():
    posed, grid = problem(), [{"gamma": 0.0}, {"gamma": 1e4}]
    for setting in grid:
        truth = protocols.fit_offline(posed, "jcsfe", setting).probabilities.argmax(axis=1)
        assert protocols.pick_on_test(posed, "jcsfe", grid, truth).detail == protocols.describe(setting)


def test_paper_also_picks_among_the_iterations_of_ogssl():
    posed, setting = problem(other_windows_from(0)), {"n_components": 5}
    first, last = (
        protocols.fit_offline(posed, "ogssl", {**setting, **stop}).probabilities.argmax(axis=1)
        for stop in ({"max_iter": 1}, {})
    )
    assert np.any(first != last)
    assert protocols.pick_on_test(posed, "ogssl", [setting], first).detail == "n_components=5, iteration 1"


@pytest.mark.parametrize("split", ["cross-session", "leave-one-subject-out"])
def test_an_estimator_copes_with_bad_channels_and_a_class_it_was_never_shown(split):
    posed = problem(condition="flagged-channels", split=split)
    posed = replace(posed, classes=("anger", *posed.classes))
    probabilities = protocols.fit_offline(posed, "jcsfe", {}).probabilities
    np.testing.assert_allclose(probabilities[:, 1:].sum(axis=1), 1)
    assert not probabilities[:, 0].any()
