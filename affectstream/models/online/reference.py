"""What the decoder keeps of the calibration."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from affectstream.errors import UserError
from affectstream.models.online.alignment import Scaler
from affectstream.models.online.clips import REST, Clips, clip_mean, scatter
from affectstream.models.online.screening import Screen, usable

CALIBRATION = 0  # session number of the most recent calibration; earlier ones count down from it
ANOTHER_DAY = 1
_OTHER_PEOPLE = 2

SHRINKAGE = 1.5  # added to the covariance of windows within a clip, whose variances are about 0.3
PERSON_VARIANCE = 0.5  # of one person's class means about those of people at large
_CLIP_LENGTHS = (4, 100)  # windows; the time scales on which to look for changes
LEAST_REST = 3  # windows
_MOST_CLIPS = 96  # of one calibration; more are pooled, since a refit costs their cube


@dataclass(frozen=True)
class Labelled:
    """One person's windows of one sitting."""

    X: np.ndarray  # (n, n_features)
    codes: np.ndarray  # (n,) index of the class
    trials: np.ndarray  # (n,)


@dataclass(frozen=True)
class Reference:
    screen: Screen
    scaler: Scaler  # of the most recent calibration
    whitener: np.ndarray  # (n_features, n_features) from scores to the space of `clips`
    clips: Clips
    n_classes: int
    scatter: float  # of the scores within a clip
    clip_length: float  # the usual one, in windows
    next_time: float  # of the clip that would follow in the same sitting
    scores: np.ndarray  # (n, n_features) of the labelled windows, each sitting scaled by itself
    codes: np.ndarray  # (n,)
    rest: np.ndarray | None  # (n_features,) mean score at rest

    @property
    def n_features(self) -> int:
        return len(self.whitener)


def build_reference(
    sittings: Sequence[Labelled], rest: np.ndarray, others: Sequence[Labelled], classes: np.ndarray
) -> Reference:
    """`sittings` has the most recent first, and `rest` (m, n_features) belongs to that one."""
    screen = Screen.fit(sittings[0].X, sittings[0].codes)
    scaled = [_scale(screen, sitting) for sitting in sittings]
    scaler, latest, _ = scaled[0]
    parts = [part for _, its_parts, _ in scaled for part in its_parts]
    labels = [label for _, _, its_labels in scaled for label in its_labels]
    if lost := sorted(set(range(len(classes))) - set(labels)):
        raise UserError(
            f"The calibration has no usable window of {str(classes[lost[0]])!r}. Record it again."
        )

    tables = []
    for age, (its_scaler, its_parts, its_labels) in enumerate(scaled):
        shift = scaler(its_scaler.centre)
        tables.append(Clips.of([part + shift for part in its_parts], its_labels, -age, range(len(its_parts))))
    rest = screen.clean(screen.standardise(rest), scaler.centre)
    rest, at_rest = scaler(rest[usable(rest)]), None
    if len(rest) >= LEAST_REST:
        tables.append(Clips.of([rest], [REST], CALIBRATION, [len(latest) / 2]))
        at_rest = clip_mean(rest)
    if others:
        tables.append(_pool_people(others, len(classes)))
    clips, whitener = Clips.join(tables), _fit_whitener(parts)
    clips = replace(clips, means=(clips.means @ whitener).astype(float))
    return Reference(
        screen=screen,
        scaler=scaler,
        whitener=whitener,
        clips=clips,
        n_classes=len(classes),
        scatter=scatter(latest),
        clip_length=float(np.clip(np.median([len(part) for part in latest]), *_CLIP_LENGTHS)),
        next_time=len(latest),
        scores=np.vstack(parts),
        codes=np.repeat(labels, [len(part) for part in parts]),
        rest=at_rest,
    )


def _scale(screen: Screen, sitting: Labelled) -> tuple[Scaler, list[np.ndarray], list[int]]:
    """The sitting's scaler, and the scores and class of each of its clips."""
    rows = screen.clean_session(sitting.X)
    kept = usable(rows)
    if not kept.any():
        raise UserError("A calibration has no usable window. Check the signal and record again.")
    scaler = Scaler.fit(rows[kept])
    scores, codes = scaler(rows[kept]), sitting.codes[kept]
    members = _clip_members(codes, sitting.trials[kept])
    return scaler, [scores[clip] for clip in members], [int(codes[clip[0]]) for clip in members]


def _clip_members(codes: np.ndarray, trials: np.ndarray) -> list[np.ndarray]:
    """The rows of each clip, in order of appearance."""
    keys = np.unique(trials, return_inverse=True)[1] * (codes.max() + 1) + codes
    clips = [np.flatnonzero(keys == key) for key in dict.fromkeys(keys.tolist())]
    size = -(-len(clips) // _MOST_CLIPS)
    pooled = []
    for code in np.unique(codes):
        own = [clip for clip in clips if codes[clip[0]] == code]
        pooled += [np.concatenate(own[start : start + size]) for start in range(0, len(own), size)]
    return sorted(pooled, key=lambda clip: clip[0])


def _fit_whitener(parts: Sequence[np.ndarray]) -> np.ndarray:
    """Evens out the noise within clips, and gives the clips' means a mean square of 1."""
    residuals = np.vstack([part - part.mean(axis=0) for part in parts])
    covariance = residuals.T @ residuals / len(residuals) + SHRINKAGE * np.eye(residuals.shape[1])
    whitener = np.linalg.inv(np.linalg.cholesky(covariance)).T
    means = np.array([clip_mean(part) for part in parts]) @ whitener
    return (whitener / np.sqrt(max((means**2).sum(axis=1).mean(), 1e-6))).astype(np.float32)


def _pool_people(others: Sequence[Labelled], n_classes: int) -> Clips:
    """One pseudo-clip for each class: its mean over people, each of them scaled by themselves."""
    found: list[list[np.ndarray]] = [[] for _ in range(n_classes)]
    for person in others:
        _, parts, labels = _scale(Screen.fit(person.X, person.codes), person)
        means = np.array([clip_mean(part) for part in parts])
        for code in set(labels):
            found[code].append(means[np.equal(labels, code)].mean(axis=0))
    codes = np.flatnonzero([len(means) for means in found])
    noise = np.array([PERSON_VARIANCE * (1 + 1 / len(found[code])) for code in codes])
    pooled = np.array([np.mean(found[code], axis=0) for code in codes])
    return Clips(pooled, noise, codes, np.full(len(codes), _OTHER_PEOPLE), np.zeros(len(codes)))
