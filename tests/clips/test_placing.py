from hypothesis import given
from hypothesis import strategies as st

from affectstream.clips.clip import Clip, Spoilt
from affectstream.clips.placing import WindowPlacer


def places(clips, window=4, spoilt=()):
    placer = WindowPlacer(1.0)
    return {start: placer.place(start, start + window, clips, spoilt) for start in range(60)}


@given(onset=st.integers(0, 2000), window=st.integers(1, 8), count=st.integers(1, 4))
def test_a_clip_holds_as_many_fresh_windows_as_fit_in_it(onset, window, count):
    clip = Clip("clip", onset / 128, onset / 128 + count * window, number=1)
    fresh = [start for start, place in places([clip], window).items() if place.fresh and place.number == 1]
    assert fresh == [fresh[0] + window * index for index in range(count)]
    assert abs(fresh[0] - clip.onset) <= 0.5


def test_a_baseline_a_discarded_clip_and_a_bad_stretch():
    found = places(
        [Clip("baseline", 0, 4), Clip("clip", 10, 30, number=1, discarded=True)], 4, [Spoilt(8, 9)]
    )
    assert {start: place.number for start, place in found.items() if place.number} == {0: -1}
    assert [start for start, place in found.items() if place.spoilt] == [5, 6, 7, 8]
