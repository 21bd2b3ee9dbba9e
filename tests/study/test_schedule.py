from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from affectstream.recordings.source import Marker
from affectstream.settings.markers import MarkerSettings
from affectstream.study.schedule import Fate, Phase, Schedule
from tests.scripted import clips_in
from tests.study.playlists import instruction, playlist_of

HAPPY, SAD, FEAR = "clip|1|recall|happy", "clip|2|recall|sad", "clip|3|recall|fear"


class Run:
    """A schedule on a clock of our own, with a display that shows each phase at once."""

    def __init__(self, *stimuli, done=(), unattended=False, watched=False, classes=(), **study):
        self.time, self.marks, self.receiving, self._turn = 0, [], True, 0
        playlist = playlist_of(
            *stimuli or (instruction(label, 10) for label in ("happy", "sad", "fear")), **study
        )
        self.schedule = Schedule(
            playlist,
            lambda *mark: self.marks.append(mark),
            lambda: self.time,
            done=done,
            unattended=unattended,
            watched=watched,
            classes=classes,
        )
        self.do(0)

    def do(self, *steps):
        """Each step is a number of seconds to wait, or the name of an action."""
        for step in steps:
            if isinstance(step, str):
                getattr(self.schedule, step)()
            self._frame()
            for _ in range(0 if isinstance(step, str) else step):
                self.time += 1
                self._frame()
        return self

    def _frame(self):
        self.schedule.tick(self.receiving)
        if self._turn != self.schedule.turn:
            self._turn = self.schedule.turn
            self.schedule.shown(self.time)

    @property
    def texts(self):
        return [text for text, _ in self.marks]

    def counted(self):
        """The position and length of each clip that a reader of the markers counts."""
        markers = [Marker(time, text) for text, time in self.marks]
        spans = clips_in(markers, 1, self.time, MarkerSettings())
        return [(s.position, s.end - s.onset) for s in spans if s.kind == "clip" and not s.discarded]


def test_a_whole_study():
    run = Run(baseline=20, cue=5, rating=7, interval=3).do(100)
    assert run.marks == []
    run.do("start", 100)
    assert [(text, time - 100) for text, time in run.marks] == [
        *[("baseline", 0), ("end", 20)],
        *[("cue", 20), (HAPPY, 25), ("end", 35)],
        *[("cue", 45), (SAD, 50), ("end", 60)],
        *[("cue", 70), (FEAR, 75), ("end", 85)],
    ]
    assert run.schedule.phase is Phase.OVER
    assert run.schedule.completed


def test_a_clip_is_timed_from_its_first_frame():
    run = Run()
    run.schedule.start()
    run.time = 30
    run.schedule.tick(True)
    assert run.marks == []
    assert run.do(10).marks[:2] == [(HAPPY, 30), ("end", 40)]


@pytest.mark.parametrize(
    ("steps", "texts"),
    [
        ([5, "skip"], [HAPPY, "discard", "cue"]),
        ([5, "redo", 2], [HAPPY, "discard", "cue", HAPPY]),
        ([5, "pause", 99, "start", 2], [HAPPY, "discard", "cue", HAPPY]),
        ([5, "pause", "skip", 99, "start", 2], [HAPPY, "discard", "cue", SAD]),
        ([5, "close"], [HAPPY, "discard"]),
        ([13, "redo", "redo", 2], [HAPPY, "end", "discard", "cue", HAPPY]),
        ([13, "pause", "redo", 99, "start", 2], [HAPPY, "end", "discard", "cue", HAPPY]),
        ([13, "skip", "skip", 2], [HAPPY, "end", "cue", "cue", FEAR]),
        ([13, "skip", "pause", "close"], [HAPPY, "end", "cue"]),
        ([5, "skip", "redo", 2], [HAPPY, "discard", "cue", "cue", HAPPY]),
    ],
)
def test_what_the_operator_does(steps, texts):
    assert Run(cue=2, rating=5).do("start", *steps).texts == ["cue", *texts]


def test_a_baseline_that_is_cut_is_repeated_unless_it_is_skipped():
    run = Run(baseline=20).do("start", 5, "pause", "start", 5, "redo", 5, "skip")
    assert run.texts == ["baseline", "discard"] * 3 + [HAPPY]
    assert Run(baseline=20).do("start", 15, "skip").texts == ["baseline", "end", HAPPY]


def test_a_rating_that_times_out_keeps_its_emotion():
    run = Run(rating=5).do("start", 10)
    run.schedule.answer(2)
    run.schedule.answer(3)
    run.do(10).schedule.answer(0)
    assert run.do(5).texts == [HAPPY, "end", "rating|4|sad", SAD, "end", "rating||fear", FEAR]


def test_resuming_takes_a_new_baseline_and_the_clips_that_are_left():
    run = Run(done={1, 3, 99}, baseline=5).do("start", "redo", 30)
    assert run.texts == ["baseline", "discard", "baseline", "end", SAD, "end"]
    assert Run(done={1, 2, 3}, baseline=5).do("start", 30).texts == []


@pytest.mark.parametrize("unattended", [False, True])
def test_a_lost_stream_holds_the_next_clip(unattended):
    run = Run(unattended=unattended).do("start", 8)
    run.receiving = False
    assert run.do(60, "start", 60).texts == [HAPPY, "end"]
    assert "lost" in run.schedule.reason
    run.receiving = True
    assert (SAD in run.do(1).texts) == unattended
    assert run.do("start", 30).counted() == [(1, 10), (2, 10), (3, 10)]


def test_a_clip_that_was_mostly_not_recorded_is_shown_again():
    run = Run().do("start", 2)
    run.receiving = False
    run.do(20).receiving = True
    assert run.do(1, "start").texts == [HAPPY, "discard", HAPPY]


def test_a_failed_clip_waits_for_the_operator_or_is_left_out_without_one():
    for unattended, following in ((False, HAPPY), (True, SAD)):
        run = Run(unattended=unattended).do("start", 3)
        run.schedule.fail("broken")
        assert run.do(1, "start").texts == [HAPPY, "discard", following]


def test_an_unattended_study_still_obeys_pause():
    assert Run(unattended=True).do(3, "pause", 99).texts == [HAPPY, "discard"]


def entry(role, label=None, duration=None):
    return replace(instruction(label, duration), role=role)


STUDY = (
    entry("page"),
    entry("practice", None, 2),
    entry("warm-up", "sad", 10),
    entry("page"),
    entry("clip", None, 10),
    entry("break", None, 20),
    entry("clip", None, 10),
    entry("closing"),
)


def test_pages_wait_for_a_key_and_send_no_marker_and_a_warm_up_is_not_rated():
    run = Run(*STUDY, baseline=4, rating=5, classes=["happy", "sad"]).do("start", "turn_page", 100)
    assert run.marks == []  # the key came too soon to be meant for the page
    run.do("turn_page", 100, "turn_page", 99)
    assert [(text, time - 100) for text, time in run.marks] == [
        *[("baseline", 0), ("end", 4)],
        *[("practice|2|recall|", 4), ("end", 6)],
        *[("warm-up|3|recall|sad", 11), ("end", 21)],
        *[("clip|5|recall|", 100), ("end", 110)],
        *[("clip|7|recall|", 135), ("end", 145)],
    ]
    assert (run.schedule.phase, run.schedule.completed) == (Phase.OVER, True)


@pytest.mark.parametrize("watched", [False, True])
def test_pages_turn_themselves_only_if_nobody_can_see_them(watched):
    assert Run(*STUDY, unattended=True, watched=watched).do(200).schedule.completed != watched


@pytest.mark.parametrize(
    "done, position", [((), 1), ({2}, 3), ({2, 3}, 4), ({2, 3, 5}, 7), ({2, 3, 5, 7}, None)]
)
def test_resuming_shows_the_page_of_the_next_clip_and_no_earlier_one(done, position):
    assert Run(*STUDY, done=done).schedule.position == position


def test_a_rating_asks_each_question_and_can_go_back():
    scales = {"liking": {"lowest": -3, "highest": 3}}
    questions = ["arousal", "emotion", "liking"]
    run = Run(entry("clip", None, 1), classes=["sad", "happy"], rating=9, questions=questions, scales=scales)
    schedule = run.do("start", 1).schedule
    for choice in (9, -1, 8, 0):
        schedule.answer(choice)
    schedule.rating.back()
    assert schedule.rating.question.choices == ("happy", "sad")
    for choice in (1, 4, 0):
        schedule.answer(choice)
    assert run.texts[2:] == ["rating|5|sad", "scale|9|1|9|arousal", "scale|-3|-3|3|liking"]


@settings(max_examples=300)
@given(
    st.lists(st.sampled_from([1, 4, 11, "start", "pause", "skip", "redo", "flip"]), max_size=30),
    st.fixed_dictionaries(
        {key: st.sampled_from([0, 3]) for key in ("cue", "baseline", "rating", "interval")}
    ),
    st.booleans(),
)
def test_whatever_happens_each_finished_clip_counts_once_and_whole(steps, study, unattended):
    run = Run(unattended=unattended, **study).do("start")
    for step in steps:
        run.receiving ^= step == "flip"
        run.do(0 if step == "flip" else step)
    outcomes = run.do("close").schedule.outcomes
    assert sorted(run.counted()) == sorted((place, 10) for place in outcomes if outcomes[place] is Fate.DONE)
    assert run.schedule.completed == (len(outcomes) == 3)
