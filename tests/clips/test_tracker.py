import pytest

from affectstream.clips.tracker import ClipTracker
from affectstream.recordings.source import Marker
from affectstream.settings.markers import MarkerSettings
from tests.scripted import clips_in


def spans(markers, **settings):
    found = clips_in([Marker(*marker) for marker in markers], 1.0, 100.0, MarkerSettings(**settings))
    return [(span.onset, span.end, span.label or span.kind) for span in found]


@pytest.mark.parametrize(
    ("markers", "settings", "expected"),
    [
        ([(0, "Happy ", 10), (3, "click"), (20, "sad", 10)], {}, [(0, 10, "happy"), (20, 30, "sad")]),
        ([(0, "a"), (10, "end"), (20, "b"), (30, "a")], {}, [(0, 10, "a"), (20, 30, "b"), (30, 100, "a")]),
        ([(0, "a", 10), (2, "BAD_muscle", 3), (5, "boundary")], {}, [(0, 10, "a")]),
        ([(0, "a", 50), (20, "b", 500)], {}, [(0, 20, "a"), (20, 100, "b")]),
        (
            [(0, "5"), (5, "1"), (8, "7", 9), (20, "9"), (30, "2")],
            {"labels": {"1": "Happy", "2": "sad"}, "end": ["9"], "rest": ["5"]},
            [(0, 5, "baseline"), (5, 20, "happy"), (30, 100, "sad")],
        ),
        ([(0, "1"), (30, "2")], {"duration": 8}, [(0, 8, "1"), (30, 38, "2")]),
        ([(0, "clip|1|a.mp4|x|y"), (3, "sad", 20), (9, "cue")], {}, [(0, 9, "x|y")]),
    ],
    ids=["durations", "points", "bad stretches", "overlong", "trigger codes", "fixed length", "player"],
)
def test_markers_become_spans(markers, settings, expected):
    assert spans(markers, **settings) == expected


def test_time_lost_in_a_gap_comes_off_the_clip():
    tracker = ClipTracker(1.0, MarkerSettings(), ["happy"])
    tracker.add(Marker(0, "happy", 60))
    tracker.lose(10, 15)
    assert tracker.clips[0].end == 45
