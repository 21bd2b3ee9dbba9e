"""The presentations that count, as arrays that are easily averaged by participant."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from affectstream.report.group.inference import Floats, Shown
from affectstream.report.group.names import natural_order, stimulus_titles
from affectstream.report.presentations import Presentation

Chosen = NDArray[np.bool_]  # (n_presentations,)


class Sample:
    """`presentations` are by participant, and then in the order shown."""

    def __init__(self, presentations: Sequence[Presentation], classes: Sequence[str]) -> None:
        places: dict[str, int] = {}
        self.presentations, own_places = [], []
        for one in presentations:
            places[one.visit.participant] = place = places.get(one.visit.participant, 0) + 1
            if one.counted:
                self.presentations.append(one)
                own_places.append(place)
        self.classes = list(classes)
        self.places = np.array(own_places, dtype=float)
        self.participants, self.who = _coded([one.visit.participant for one in self.presentations])
        self.stimuli, self.stimulus = _coded(stimulus_titles(self.presentations))
        self.conditions, self.condition = _coded([one.stimulus.condition for one in self.presentations])
        self.means = {
            name: np.array([one.means.get(name, np.nan) for one in self.presentations]) for name in classes
        }

    @property
    def free_classes(self) -> int:
        """How many tests one on each class comes to. With two classes, each is the other's mirror."""
        return 1 if len(self.classes) == 2 else len(self.classes)

    def shown(self, chosen: Chosen, emotion: str) -> Shown:
        chosen = chosen & np.isfinite(self.means[emotion])
        earliest = np.full(len(self.participants), np.inf)
        np.minimum.at(earliest, self.who[chosen], self.places[chosen])
        return Shown(self._mean(self.means[emotion], chosen), self._mean(self.places, chosen), earliest)

    def members(self, chosen: Chosen) -> list[tuple[int, Presentation]]:
        """Each chosen presentation, after its participant's index."""
        return [(int(self.who[index]), self.presentations[index]) for index in np.flatnonzero(chosen)]

    def _mean(self, values: Floats, chosen: Chosen) -> Floats:
        who, size = self.who[chosen], len(self.participants)
        counts = np.bincount(who, minlength=size)
        return np.bincount(who, values[chosen], size) / np.where(counts, counts, np.nan)


def _coded(names: list[str]) -> tuple[list[str], NDArray[np.int64]]:
    distinct = sorted(set(names), key=natural_order)
    index = {name: number for number, name in enumerate(distinct)}
    return distinct, np.array([index[name] for name in names], dtype=np.int64)
