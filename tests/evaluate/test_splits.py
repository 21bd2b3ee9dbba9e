from dataclasses import replace

import numpy as np
import pytest

from affectstream.errors import UserError
from affectstream.evaluate.datasets.dataset import join_clips
from affectstream.evaluate.splits import make_tasks
from affectstream.settings.evaluate import EvaluateSettings
from tests.evaluate.layouts import entropy_clips, small_dataset

DATASET = small_dataset(subjects=3, sessions=3)


def tasks(split, dataset=DATASET, **settings):
    return make_tasks(dataset, split, EvaluateSettings(**settings))[0]


def clips(session):
    return {(session.subject, session.name, clip) for clip in session.clips}


@pytest.mark.parametrize("split", ["cross-session", "within-session", "leave-one-subject-out", "few-labels"])
def test_no_clip_is_on_both_sides(split):
    made = tasks(split)
    assert len(made) == 9
    for task in made:
        assert not any(clips(task.test) & clips(session) for session in task.calibration)
        assert task.same_sitting == (split in ("within-session", "few-labels"))


def test_sessions_are_paired_forwards_in_time():
    pairs = [(task.calibration[0].name, task.test.name) for task in tasks("cross-session")[:3]]
    assert pairs == [("1", "2"), ("1", "3"), ("2", "3")]


@pytest.mark.parametrize(
    ("split", "settings", "labelled"),
    [("within-session", {}, 3), ("few-labels", {}, 1), ("few-labels", {"labelled_clips": 2}, 2)],
)
def test_each_emotions_first_clips_calibrate(split, settings, labelled):
    task = tasks(split, **settings)[0]
    (calibration,) = task.calibration
    for label in DATASET.classes:
        first, last = (np.unique(side.clips[side.labels == label]) for side in (calibration, task.test))
        assert (len(first), len(last)) == (labelled, 4 - labelled)
        assert first.max() < last.min()
    assert list(task.test.clips) == sorted(task.test.clips)


@pytest.mark.parametrize(
    ("order", "tested", "in_blocks"),
    [("abababab", [7, 8], False), ("aaabbbaaabbb", [*range(7, 13)], True), ("aaabbb", [3, 6], True)],
)
def test_a_block_stays_on_one_side_if_it_can_and_is_flagged(order, tested, in_blocks):
    session = join_clips("1", "1", "ABCDEF", entropy_clips([0] * len(order), 0, n_channels=6), list(order))
    (task,) = tasks("within-session", replace(DATASET, sessions=(session,)))
    assert (np.unique(task.test.clips).tolist(), task.in_blocks) == (tested, in_blocks)


def test_the_subject_left_out_gives_no_labels_and_the_others_are_thinned_evenly():
    for task in tasks("leave-one-subject-out", max_labelled=100):
        assert {session.subject for session in task.calibration} == {"1", "2", "3"} - {task.subject}
        assert [(len(session.labels), len(clips(session))) for session in task.calibration] == [(50, 12)] * 2


def test_a_task_with_one_emotion_to_calibrate_on_is_left_out_with_a_note():
    first, *others = DATASET.sessions
    dataset = replace(DATASET, sessions=(first.take(first.labels == "sad"), *others))
    made, notes = make_tasks(dataset, "cross-session", EvaluateSettings())
    assert len(made) == 7
    assert notes[0] == "Subject 1, task 1 to 2 is left out: its calibration has fewer than two emotions"


@pytest.mark.parametrize(
    ("split", "need"), [("cross-session", "two sessions"), ("leave-one-subject-out", "two subjects")]
)
def test_a_split_that_the_data_cannot_give_says_what_it_needs(split, need):
    with pytest.raises(UserError, match=need):
        tasks(split, small_dataset(subjects=1, sessions=1))
