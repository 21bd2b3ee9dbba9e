from collections import Counter
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from affectstream.settings.study import StudySettings
from affectstream.study.order import (
    balanced_order,
    in_order,
    orders_in_a_round,
    participant_number,
    shuffled_order,
)
from affectstream.study.stimulus import Stimulus


def listed(groups, field="label", role="clip"):
    return [
        Stimulus(**{"label": None, field: group}, kind="video", name=f"{role} {n}", role=role)
        for n, group in enumerate(groups)
    ]


def order(stimuli, **study):
    return [stimuli.index(one) for one in in_order(stimuli, StudySettings(**study))]


@given(st.lists(st.sampled_from("aaabbc"), min_size=1, max_size=30), st.integers(0, 1000))
def test_the_shuffle_repeats_a_label_only_where_it_must(labels, seed):
    order = shuffled_order(labels, seed)
    assert sorted(order) == list(range(len(labels)))
    most = max(map(labels.count, labels))
    assert sum(labels[a] == labels[b] for a, b in pairwise(order)) == max(0, 2 * most - len(labels) - 1)


@pytest.mark.parametrize("field", ["label", "condition"])
def test_with_no_participant_the_order_is_that_of_the_first_release(field):
    assert order(listed("aaabbbccc", field), shuffle=True, seed=3) == [2, 6, 1, 7, 4, 0, 3, 8, 5]


def test_each_participant_has_their_own_shuffle_and_keeps_it():
    stimuli = listed([None] * 12)
    assert len({tuple(order(stimuli, shuffle=True, participant=f"P{n:02}")) for n in range(1, 21)}) == 20
    assert order(stimuli, shuffle=True, participant="Anna") == order(
        stimuli, shuffle=True, participant="anna "
    )
    assert order(stimuli, participant="P01") == list(range(12))


def test_an_id_gives_the_same_number_on_every_computer():
    assert [participant_number(name) for name in ("P07", "sub-007", "2026_７")] == [7, 7, 7]
    assert participant_number("abc") == 0xBA7816BF8F01CFEA  # how its SHA-256 begins


@pytest.mark.parametrize("n", range(1, 10))
def test_a_round_balances_position_and_carry_over(n):
    orders = [balanced_order(("abc" * 3)[:n], number) for number in range(4, 4 + orders_in_a_round(n))]
    assert all(sorted(one) == list(range(n)) for one in orders)
    places = Counter(pair for one in orders for pair in enumerate(one))
    follows = Counter(pair for one in orders for pair in pairwise(one))
    assert (len(places), len(follows)) == (n * n, n * (n - 1))
    assert set(places.values()) | set(follows.values()) == {len(orders) // n}


def test_twenty_people_get_each_of_two_conditions_at_each_place_equally_often():
    stimuli = listed("AAABBB", "condition")
    orders = [order(stimuli, counterbalance=True, participant=f"P{n:02}") for n in range(1, 21)]
    assert set(Counter((place, clip < 3) for one in orders for place, clip in enumerate(one)).values()) == {
        10
    }
    assert set(Counter(pair for one in orders for pair in enumerate(one)).values()) == {3, 4}


@pytest.mark.parametrize("how", ["shuffle", "counterbalance"])
def test_only_clips_of_one_role_between_two_pages_trade_places(how):
    roles = [
        "page",
        "practice",
        "practice",
        *["warm-up"] * 3,
        "clip",
        "clip",
        "break",
        "clip",
        "page",
        "clip",
        "clip",
    ]
    stimuli = [Stimulus(None, "video", name=str(n), role=role) for n, role in enumerate(roles)]
    orders = [order(stimuli, participant=str(n), **{how: True}) for n in range(30)]
    warm, first, second = {3, 4, 5}, {6, 7, 9}, {11, 12}
    expected = [{0}, {1}, {2}, warm, warm, warm, first, first, {8}, first, {10}, second, second]
    assert [set(column) for column in zip(*orders, strict=True)] == expected
