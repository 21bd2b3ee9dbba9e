"""What every data set looks like once it is read."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from affectstream.settings.evaluate import Origin

SMOOTHED: tuple[Origin, ...] = ("lds", "moving-average")


@dataclass(frozen=True)
class DatasetSession:
    """The windows of one sitting that lie inside labelled clips, in recorded order."""

    subject: str
    name: str
    channels: tuple[str, ...]
    entropy: NDArray[np.float32]  # (n_windows, 5, n_channels); NaN where a channel is spoiled
    labels: NDArray[np.str_]  # (n_windows,)
    clips: NDArray[np.int_]  # (n_windows,) the clip's number
    artefacts: NDArray[np.bool_]  # (n_windows,)
    rest: NDArray[np.float32]  # (n_rest, 5, n_channels) the rest baseline before the clips; may be empty
    notes: tuple[str, ...] = ()  # what was repaired or assumed
    window: float = 4.0  # seconds
    # Only sessions that affectstream recorded have these.
    onsets: NDArray[np.float64] | None = None  # (n_windows,) seconds
    warm_up: "DatasetSession | None" = None
    trained_on: tuple[int, ...] = ()  # clips that were found in a calibration when they were decoded

    @property
    def name_in_full(self) -> str:
        return f"Subject {self.subject}, session {self.name}"

    @property
    def starts(self) -> NDArray[np.bool_]:
        """(n_windows,) whether a window is the first of its clip."""
        return np.diff(self.clips, prepend=-1) != 0

    @property
    def truths(self) -> NDArray[np.int64]:
        """(n_clips,) a number for each clip's label."""
        return np.unique(self.labels[self.starts], return_inverse=True)[1]

    def take(self, rows: NDArray) -> Self:
        return replace(
            self,
            entropy=self.entropy[rows],
            labels=self.labels[rows],
            clips=self.clips[rows],
            artefacts=self.artefacts[rows],
            onsets=None if self.onsets is None else self.onsets[rows],
        )

    def of_clips(self, numbers: Sequence[int]) -> Self:
        """These clips, in this order."""
        return self.take(np.concatenate([np.flatnonzero(self.clips == number) for number in numbers]))

    def on_channels(self, channels: Sequence[str]) -> Self:
        columns = [self.channels.index(name) for name in channels]
        return replace(
            self,
            channels=tuple(channels),
            entropy=self.entropy[..., columns],
            rest=self.rest[..., columns],
            warm_up=self.warm_up and self.warm_up.on_channels(channels),
        )


def join_clips(
    subject: str,
    name: str,
    channels: Sequence[str],
    clips: Sequence[NDArray],
    labels: Sequence[str],
    window: float = 4.0,
) -> DatasetSession:
    """Make a session of `clips`, each (n_windows, 5, n_channels), with one label a clip."""
    lengths = [len(clip) for clip in clips]
    entropy = np.concatenate(clips).astype(np.float32)
    entropy[np.isinf(entropy)] = np.nan
    return DatasetSession(
        subject,
        name,
        tuple(channels),
        entropy,
        labels=np.repeat(labels, lengths),
        clips=np.repeat(np.arange(1, len(clips) + 1), lengths),
        artefacts=np.zeros(len(entropy), bool),
        rest=entropy[:0],
        window=window,
    )


@dataclass(frozen=True)
class Entry:
    """Sessions of one subject that are read together, when asked for."""

    subject: str
    read: Callable[[], list[DatasetSession]]


@dataclass(frozen=True)
class Catalogue:
    """What a folder holds. A subject's entries are in the order of recording."""

    name: str
    entries: Mapping[Origin, Sequence[Entry]]


@dataclass(frozen=True)
class Dataset:
    name: str
    origin: Origin
    sessions: tuple[DatasetSession, ...]  # all on the same channels
    notes: tuple[str, ...] = ()

    @property
    def channels(self) -> tuple[str, ...]:
        return self.sessions[0].channels

    @property
    def classes(self) -> tuple[str, ...]:
        parts = [part for session in self.sessions for part in (session, session.warm_up) if part]
        return tuple(np.unique(np.concatenate([part.labels for part in parts])).tolist())

    @property
    def by_subject(self) -> dict[str, list[DatasetSession]]:
        groups: dict[str, list[DatasetSession]] = {}
        for session in self.sessions:
            groups.setdefault(session.subject, []).append(session)
        return groups
