"""A seeded order of clips in which no label follows itself."""

from collections import Counter
from collections.abc import Sequence
from random import Random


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
