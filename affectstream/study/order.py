"""The order in which one participant gets the stimuli: as listed, shuffled or counterbalanced."""

import hashlib
import re
from collections import Counter
from collections.abc import Sequence
from itertools import zip_longest
from random import Random

from affectstream.settings.study import StudySettings
from affectstream.study.stimulus import Stimulus
from affectstream.text.labels import clean_label


def in_order(listed: Sequence[Stimulus], study: StudySettings) -> list[Stimulus]:
    """Pages and breaks keep their places, and the stimuli of one role between two pages trade theirs."""
    stimuli = _placed(listed)
    for index, places in enumerate(blocks(stimuli)):
        block = [stimuli[place] for place in places]
        groups = [one.label or clean_label(one.condition) for one in block]
        if study.counterbalance:
            order = balanced_order(groups, participant_number(study.participant or "1"))
        elif study.shuffle:
            personal = _digest(study.participant) if study.participant else 0
            order = shuffled_order(groups, study.seed + personal + (index << 32))
        else:
            break
        for place, chosen in zip(places, order, strict=True):
            stimuli[place] = block[chosen]
    return stimuli


def blocks(stimuli: Sequence[Stimulus]) -> list[list[int]]:
    """The places of each set of stimuli that are ordered among themselves."""
    found: dict[tuple[int, str], list[int]] = {}
    pages = 0
    for place, stimulus in enumerate(stimuli):
        pages += stimulus.role == "page"
        if stimulus.role in ("clip", "warm-up"):
            found.setdefault((pages, stimulus.role), []).append(place)
    return list(found.values())


def participant_number(participant: str) -> int:
    """The last number in an ID: P07 is 7. An ID without one gets a number that is always the same."""
    numbers = re.findall(r"\d{1,18}", participant)
    return int(numbers[-1]) if numbers else _digest(participant)


def orders_in_a_round(n_clips: int) -> int:
    return n_clips if n_clips % 2 == 0 or n_clips == 1 else 2 * n_clips


def balanced_order(groups: Sequence[str], number: int) -> list[int]:
    """Return positions in `groups` for participant `number`, from a Williams design (Aust J Sci Res, 1949).

    Over `orders_in_a_round` consecutive numbers, each clip takes each place, and follows each other clip,
    equally often. The groups are dealt in turn, so that they stay balanced in a round that is not full.
    """
    n = len(groups)
    piles = [[place for place in range(n) if groups[place] == group] for group in dict.fromkeys(groups)]
    dealt = [place for hand in zip_longest(*piles) for place in hand if place is not None]
    row = (number - 1) % orders_in_a_round(n)
    first = [(step + 1) // 2 if step % 2 else -(step // 2) for step in range(n)]  # 0, 1, -1, 2, -2, ...
    order = [dealt[(row + offset) % n] for offset in first]
    return order if row < n else order[::-1]


def shuffled_order(labels: Sequence[str], seed: int) -> list[int]:
    """Return positions in `labels`. Where one label has over half the clips, it repeats as little as it can.

    Only `random()` is used: Python keeps its sequence the same in every version, and a capture that is
    resumed relies on getting the same order.
    """
    random = Random(seed).random
    waiting = list(range(len(labels)))
    left = Counter(labels)
    order: list[int] = []
    while waiting:
        last = labels[order[-1]] if order else None
        repeats = {label: (label == last) + _unavoidable(left, label) for label in +left}
        fewest = min(repeats.values())
        allowed = [position for position in waiting if repeats[labels[position]] == fewest]
        order.append(allowed[int(random() * len(allowed))])
        waiting.remove(order[-1])
        left[labels[order[-1]]] -= 1
    return order


def _unavoidable(left: Counter[str], chosen: str) -> int:
    """Repeats that must come later if `chosen` goes next: its other clips outnumber the places between."""
    total = left.total()
    others = max((count for label, count in left.items() if label != chosen), default=0)
    return max(0, 2 * left[chosen] - total - 1, 2 * others - total)


def _placed(listed: Sequence[Stimulus]) -> list[Stimulus]:
    """The warm-up comes before the first clip, and a closing page last."""
    first = next((place for place, one in enumerate(listed) if one.role == "clip"), len(listed))
    late = [one for one in listed[first:] if one.role == "warm-up"]
    stimuli = [*listed[:first], *late, *(one for one in listed[first:] if one.role != "warm-up")]
    return sorted(stimuli, key=lambda one: one.role == "closing")


def _digest(participant: str) -> int:
    return int.from_bytes(hashlib.sha256(clean_label(participant).encode(errors="replace")).digest()[:8])
