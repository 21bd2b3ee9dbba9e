"""The session's recent windows, clip by clip. It is bounded, so the tenth hour costs what the first did."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from affectstream.models.online.means import UNKNOWN
from affectstream.models.online.tuning import Tuning

UNMARKED = 0


@dataclass
class Stretch:
    """A finished clip, or the windows between two changes that the decoder noticed."""

    rows: np.ndarray  # (n_windows, n_features)
    time: int  # how many came before it
    trial: int  # the number of the marked clip that it belongs to, or UNMARKED
    label: int = UNKNOWN


class Memory:
    def __init__(self, n_features: int, tuning: Tuning) -> None:
        self._most_windows = tuning.windows(tuning.memory_seconds)
        self._most_clips = tuning.memory_clips
        self._most_rest = tuning.windows(tuning.rest_memory_seconds)
        self.closed: list[Stretch] = []
        self.open = np.empty((0, n_features), np.float32)  # the stretch that is still going on
        self.rest = self.open
        self.time = 0
        self.rest_time = 0

    def add(self, row: np.ndarray) -> None:
        self.open = np.concatenate([self.open, row])

    def add_rest(self, row: np.ndarray) -> None:
        self.rest, self.rest_time = np.concatenate([self.rest, row])[-self._most_rest :], self.time

    def close(self, n_windows: int, trial: int) -> None:
        """The first `n_windows` of the open stretch are a finished one."""
        self.closed.append(Stretch(self.open[:n_windows].copy(), self.time, trial))
        self.open = self.open[n_windows:]
        self.time += 1
        while (
            len(self.closed) > self._most_clips
            or sum(len(one.rows) for one in self.closed) > self._most_windows
        ):
            del self.closed[0]

    def of_trial(self, trial: int) -> list[Stretch]:
        return [one for one in self.closed if one.trial == trial != UNMARKED]

    def forget(self, trial: int) -> None:
        self.closed = [one for one in self.closed if one.trial != trial or trial == UNMARKED]

    def rows(self) -> np.ndarray:
        """(n, n_features) of all but rest, oldest first."""
        return np.concatenate([*(one.rows for one in self.closed), self.open])

    def labels(self) -> np.ndarray:
        """(n,) for `rows`."""
        lengths = [*(len(one.rows) for one in self.closed), len(self.open)]
        return np.repeat([*(one.label for one in self.closed), UNKNOWN], lengths)

    def get_state(self) -> dict[str, np.ndarray]:
        table = [(len(one.rows), one.time, one.trial, one.label) for one in self.closed]
        return {
            "rows": self.rows(),
            "stretches": np.array(table, int).reshape(-1, 4),
            "rest": self.rest.copy(),
            "times": np.array([self.time, self.rest_time]),
        }

    def set_state(self, state: Mapping[str, np.ndarray]) -> None:
        table = state["stretches"]
        *parts, self.open = np.split(np.array(state["rows"], np.float32), np.cumsum(table[:, 0]))
        self.closed = [Stretch(rows, *about[1:]) for rows, about in zip(parts, table.tolist(), strict=True)]
        self.rest = np.array(state["rest"], np.float32)
        self.time, self.rest_time = state["times"].tolist()
