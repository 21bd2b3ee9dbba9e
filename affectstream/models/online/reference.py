"""What the decoder keeps of the calibration."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from affectstream.errors import UserError
from affectstream.models.online.alignment import Aligner
from affectstream.models.online.channels import gain_directions
from affectstream.models.online.means import AT_REST, ClipMeans, clip_mean
from affectstream.models.online.screening import Screen, usable
from affectstream.models.online.tuning import Tuning

CALIBRATION = 0  # session number of the most recent calibration; earlier ones count down from it
ANOTHER_DAY = 1
_OTHER_PEOPLE = 2
_RESIDUALS = 200  # enough to measure the noise along a few directions


@dataclass(frozen=True)
class LabelledWindows:
    """One person's windows of one sitting."""

    X: np.ndarray  # (n, n_features)
    codes: np.ndarray  # (n,) index of the class
    trials: np.ndarray  # (n,)


@dataclass(frozen=True)
class Calibrated:
    tuning: Tuning
    screen: Screen
    aligner: Aligner  # of the most recent calibration
    whitener: np.ndarray  # (n_features, n_features) from scores to the space of `clips`
    clips: ClipMeans
    n_classes: int
    residuals: np.ndarray  # (m, n_features) some windows about their clips' means, in that space
    next_time: float  # of the clip that would follow in the same sitting
    scores: np.ndarray  # (n, n_features) of the labelled windows, each sitting scaled by itself
    codes: np.ndarray  # (n,)
    rest: np.ndarray | None  # (n_features,) mean score at rest

    @property
    def n_features(self) -> int:
        return len(self.whitener)


def build_reference(
    sittings: Sequence[LabelledWindows],
    rest: np.ndarray,
    others: Sequence[LabelledWindows],
    classes: np.ndarray,
    feature_names: Sequence[str] | None,
    tuning: Tuning,
) -> Calibrated:
    """`sittings` has the most recent first, and `rest` (m, n_features) belongs to that one."""
    screen = Screen.fit(sittings[0].X, sittings[0].codes, tuning)
    # The most recent may be a warm-up, too short and too narrow to give limits and spreads by itself.
    fullest = max(sittings, key=lambda sitting: len(sitting.X))
    if fullest is not sittings[0]:
        screen = screen.widened(Screen.fit(fullest.X, fullest.codes, tuning))
    full = _scale(screen, fullest)
    scaled = [full if sitting is fullest else _scale(screen, sitting, full[0]) for sitting in sittings]
    aligner, latest, _ = scaled[0]
    parts = [part for _, its_parts, _ in scaled for part in its_parts]
    labels = [label for _, _, its_labels in scaled for label in its_labels]
    if lost := sorted(set(range(len(classes))) - set(labels)):
        raise UserError(
            f"The calibration has no usable window of {str(classes[lost[0]])!r}. Record it again."
        )

    tables: list[ClipMeans] = []
    for age, (its_aligner, its_parts, its_labels) in enumerate(scaled):
        shift = aligner(its_aligner.centre)
        tables.append(
            ClipMeans.of(
                [part + shift for part in its_parts], its_labels, -age, range(len(its_parts)), tuning
            )
        )
    rest = screen.clean(screen.standardise(rest), aligner.centre)
    rest, at_rest = aligner(rest[usable(rest)]), None
    if len(rest) >= tuning.windows(tuning.least_rest_seconds):
        tables.append(ClipMeans.of([rest], [AT_REST], CALIBRATION, [len(latest) / 2], tuning))
        at_rest = clip_mean(rest, tuning)
    between: np.ndarray | float = 0.0
    if others:
        people, between = _pool_people(others, tuning)
        tables.append(people)
    if len(screen.origin) >= tuning.features_for_gain:
        between = between + tuning.gain_variance * gain_directions(screen.origin, feature_names)
    between = between + tuning.slow_weight * _slow_covariance(parts, tuning.windows(tuning.slow_seconds))
    residuals = np.vstack([part - part.mean(axis=0) for part in parts])
    clips, whitener = ClipMeans.join(tables), _fit_whitener(parts, residuals, between, tuning)
    clips = replace(clips, means=(clips.means @ whitener).astype(float))
    return Calibrated(
        tuning=tuning,
        screen=screen,
        aligner=aligner,
        whitener=whitener,
        clips=clips,
        n_classes=len(classes),
        residuals=residuals[:: -(-len(residuals) // _RESIDUALS)] @ whitener,
        next_time=len(latest),
        scores=np.vstack(parts),
        codes=np.repeat(labels, [len(part) for part in parts]),
        rest=at_rest,
    )


def _scale(
    screen: Screen, sitting: LabelledWindows, prior: Aligner | None = None
) -> tuple[Aligner, list[np.ndarray], list[int]]:
    """The sitting's aligner, and the scores and class of each of its clips."""
    rows = screen.clean_session(sitting.X)
    kept = usable(rows)
    if not kept.any():
        raise UserError("A calibration has no usable window. Check the signal and record again.")
    aligner = Aligner.fit(rows[kept], screen.tuning, prior)
    scores, codes = aligner(rows[kept]), sitting.codes[kept]
    members = _clip_members(codes, sitting.trials[kept], screen.tuning.most_calibration_clips)
    return aligner, [scores[clip] for clip in members], [int(codes[clip[0]]) for clip in members]


def _clip_members(codes: np.ndarray, trials: np.ndarray, most: int) -> list[np.ndarray]:
    """The rows of each clip, in order of appearance."""
    keys = np.unique(trials, return_inverse=True)[1] * (codes.max() + 1) + codes
    clips = [np.flatnonzero(keys == key) for key in dict.fromkeys(keys.tolist())]
    size = -(-len(clips) // most)
    pooled = []
    for code in np.unique(codes):
        own = [clip for clip in clips if codes[clip[0]] == code]
        pooled += [np.concatenate(own[start : start + size]) for start in range(0, len(own), size)]
    return sorted(pooled, key=lambda clip: clip[0])


def _slow_covariance(parts: Sequence[np.ndarray], n_windows: int) -> np.ndarray:
    """Of running means within clips. Clips differ for no reason of class much as their parts do."""
    sums = [np.cumsum(part - part.mean(axis=0), axis=0) for part in parts]
    means = np.vstack([one[n_windows:] - one[:-n_windows] for one in sums]) / n_windows
    return means.T @ means / sum(map(len, parts))


def _fit_whitener(
    parts: Sequence[np.ndarray], residuals: np.ndarray, between: np.ndarray | float, tuning: Tuning
) -> np.ndarray:
    """Evens out the noise within clips and `between` them, and gives the clips' means a mean square of 1."""
    covariance = (
        residuals.T @ residuals / len(residuals) + between + tuning.shrinkage * np.eye(residuals.shape[1])
    )
    whitener = np.linalg.inv(np.linalg.cholesky(covariance)).T
    means = np.array([clip_mean(part, tuning) for part in parts]) @ whitener
    return (whitener / np.sqrt(max((means**2).sum(axis=1).mean(), 1e-6))).astype(np.float32)


def _pool_people(others: Sequence[LabelledWindows], tuning: Tuning) -> tuple[ClipMeans, np.ndarray]:
    """Each class's mean over people as one more clip, and the weighted covariance of clips about those."""
    scaled = [_scale(Screen.fit(person.X, person.codes, tuning), person) for person in others]
    means = np.array([clip_mean(part, tuning) for _, parts, _ in scaled for part in parts])
    codes, index = np.unique([label for _, _, labels in scaled for label in labels], return_inverse=True)
    pooled = np.array([means[index == each].mean(axis=0) for each in range(len(codes))])
    residuals = means - pooled[index]
    noise = np.full(len(codes), tuning.person_variance * (1 + 1 / len(others)))
    clips = ClipMeans(pooled, noise, codes, np.full(len(codes), _OTHER_PEOPLE), np.zeros(len(codes)))
    # The covariance of a few clips is mostly chance.
    return clips, tuning.people_weight * residuals.T @ residuals / (
        len(residuals) + tuning.people_prior_clips
    )
