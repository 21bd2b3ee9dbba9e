"""Everything that a model is shown in a task. The test labels stay behind."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from affectstream.errors import UserError
from affectstream.evaluate.conditions import Condition, Damage
from affectstream.evaluate.datasets.dataset import Dataset, DatasetSession
from affectstream.evaluate.shapes import RECORDED, arrange, clips_per_marker
from affectstream.evaluate.splits import Task
from affectstream.features.kinds import feature_names, features_from_entropy
from affectstream.settings.features import FeatureSettings

_DAMAGED_SHARE = 5 / 62
_DEAD_DROP, _WILD_RISE, _WILD_SPREAD = 10.0, 5.0, 2.0  # in the unit of the entropy
_REST_WINDOWS = 15  # a minute of 4 s windows


@dataclass(frozen=True)
class Labelled:
    X: NDArray[np.float64]  # (n_windows, n_features)
    y: NDArray[np.str_]  # (n_windows,)
    clips: NDArray[np.int_]  # (n_windows,) no two sessions share a number
    sessions: NDArray[np.int_]  # (n_windows,)
    rest: NDArray[np.float64]  # (n_rest, n_features) of the last session


@dataclass(frozen=True)
class Unlabelled:
    X: NDArray[np.float64]  # (n_windows, n_features)
    clips: NDArray[np.int_]  # (n_windows,) the marked clip, counted from 0
    artefacts: NDArray[np.bool_]  # (n_windows,)
    rest: NDArray[np.float64]  # (n_rest, n_features)
    ratings: NDArray[np.str_] | None  # (n_clips,) only in the `ratings` condition


@dataclass(frozen=True)
class Problem:
    feature_names: tuple[str, ...]
    classes: tuple[str, ...]
    calibration: Labelled
    prior: tuple[Labelled, ...]
    runs: tuple[Unlabelled, ...]  # each is decoded afresh; some shapes and conditions have several
    same_sitting: bool
    window: float  # seconds


def pose(
    task: Task, condition: Condition, dataset: Dataset, features: FeatureSettings, shape: str = RECORDED
) -> Problem:
    calibration = list(task.calibration)
    if condition.extra == "sessions":
        used = {task.test.name, *(session.name for session in calibration)}
        calibration[:0] = [each for each in dataset.by_subject[task.subject] if each.name not in used]
    if condition.stand_in_rest:
        calibration[-1] = replace(calibration[-1], rest=_with_rest(calibration[-1]).rest)
    runs = tested_runs(task, condition, shape)
    if condition.warm_up:  # today's own calibration, to which the baseline then belongs
        calibration.append(_warm_up(task.test, condition.warm_up))
        runs = [replace(run, rest=run.rest[:0]) for run in runs]
    prior = _other_people(task, dataset) if condition.extra == "people" else []
    return Problem(
        feature_names=tuple(feature_names(dataset.channels, features.kinds, features.bands)),
        classes=dataset.classes,
        calibration=_labelled(calibration, features),
        prior=tuple(_labelled([session], features) for session in prior),
        runs=tuple(_unlabelled(run, condition, features, shape) for run in runs),
        same_sitting=task.same_sitting or bool(condition.warm_up),
        window=task.test.window,
    )


def tested_runs(task: Task, condition: Condition, shape: str = RECORDED) -> list[DatasetSession]:
    """The windows that are decoded and scored, as the condition and the shape leave them."""
    test = _with_rest(task.test) if condition.stand_in_rest else task.test
    if (shape != RECORDED or condition.warm_up) and not task.same_sitting and test.warm_up is None:
        # Cold or warm, the same clips are scored.
        test = test.take(~np.isin(test.clips, _first_clips(test)))
        if not len(test.clips):
            raise UserError(
                f"{test.name_in_full} has no clip left once each emotion's first is kept for a warm-up.\n"
                "Leave out --shape and the condition warm-up."
            )
    if condition.damage:
        test = _damaged(test, condition.damage, seed=zlib.crc32(f"{task.subject}/{task.name}".encode()))
    if condition.one_emotion:
        return [test.take(test.labels == label) for label in np.unique(test.labels)]
    return arrange(test, shape, task.number)


def marked_clips(run: DatasetSession, shape: str) -> NDArray[np.int_]:
    """(n_windows,) the clip that the decoder is told each window lies in, counted from 0."""
    return (np.cumsum(run.starts) - 1) // clips_per_marker(shape)


def _first_clips(session: DatasetSession) -> NDArray[np.int_]:
    return np.sort(session.clips[np.unique(session.labels, return_index=True)[1]])


def _warm_up(session: DatasetSession, seconds: float) -> DatasetSession:
    """The one that was recorded, or else the start of each emotion's first clip."""
    if session.warm_up:
        return session.warm_up
    count = max(round(seconds / session.window), 1)
    rows = [np.flatnonzero(session.clips == clip)[:count] for clip in _first_clips(session)]
    return session.take(np.concatenate(rows))


def _other_people(task: Task, dataset: Dataset) -> list[DatasetSession]:
    """Each other subject's session of the calibration's rank, or their last."""
    groups = dataset.by_subject
    rank = [session.name for session in groups[task.subject]].index(task.calibration[-1].name)
    return [sessions[: rank + 1][-1] for subject, sessions in groups.items() if subject != task.subject]


def _with_rest(session: DatasetSession) -> DatasetSession:
    if len(session.rest):
        return session
    neutral = session.clips[session.labels == "neutral"]
    if not len(neutral) or np.all(session.clips == neutral[0]):
        raise UserError(
            f"{session.name_in_full} has no rest baseline, and no neutral clip "
            "to spare for one.\nLeave out the condition one-emotion-rest."
        )
    stand_in = session.clips == neutral[0]
    return replace(session.take(~stand_in), rest=session.entropy[stand_in][:_REST_WINDOWS])


def _damaged(session: DatasetSession, damage: Damage, seed: int) -> DatasetSession:
    random = np.random.default_rng(seed)
    n_channels, middle = len(session.channels), len(session.entropy) // 2
    chosen = random.choice(n_channels, max(round(n_channels * _DAMAGED_SHARE), 1), replace=False)
    entropy = session.entropy.copy()
    late = entropy[middle:, :, chosen]
    if damage == "dead":
        late[:] = late[0] - _DEAD_DROP
    elif damage == "wild":
        late += random.normal(_WILD_RISE, _WILD_SPREAD, late.shape)
    else:
        late[:] = np.nan
    entropy[middle:, :, chosen] = late
    return replace(session, entropy=entropy)


def _labelled(sessions: Sequence[DatasetSession], features: FeatureSettings) -> Labelled:
    clean = [session.take(~session.artefacts) for session in sessions]
    numbers = np.repeat(np.arange(len(clean)), [len(session.clips) for session in clean])
    clips = np.concatenate([session.clips for session in clean])
    return Labelled(
        X=_rows(np.concatenate([session.entropy for session in clean]), clean[-1], features),
        y=np.concatenate([session.labels for session in clean]),
        clips=np.unique(numbers * (clips.max(initial=0) + 1) + clips, return_inverse=True)[1],
        sessions=numbers,
        rest=_rows(clean[-1].rest, clean[-1], features),
    )


def _unlabelled(
    session: DatasetSession, condition: Condition, features: FeatureSettings, shape: str
) -> Unlabelled:
    clips = marked_clips(session, shape)
    lasts = np.diff(clips, append=-1) != 0
    return Unlabelled(
        X=_rows(session.entropy, session, features),
        clips=clips,
        artefacts=session.artefacts,
        rest=_rows(session.rest, session, features),
        ratings=session.labels[lasts] if condition.extra == "ratings" else None,
    )


def _rows(entropy: NDArray, session: DatasetSession, features: FeatureSettings) -> NDArray[np.float64]:
    rows = features_from_entropy(entropy.astype(float), session.channels, features.kinds, features.bands)
    return np.ascontiguousarray(rows, dtype=float)
