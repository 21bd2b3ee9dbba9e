"""Where in frequency and on the scalp a session's labels differ."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from affectstream.features.bands import BANDS
from affectstream.features.quality import spoiled
from affectstream.report.scores import clip_labels
from affectstream.session.reading import Session

_DECIBELS_PER_NAT = 20 / np.log(10)  # DE is half the log of the power
_SHUFFLES, _LUCKY = 199, 3  # at most so many may do as well: p is at most 0.02
_MOST_RUNS = 150  # the cost grows with the square of their number


@dataclass(frozen=True)
class Patterns:
    decoded: bool  # grouped by the decoder's labels, for want of true ones
    importance: dict[str, float]  # by band: the share of the variance of DE that the labels explain
    maps: dict[str, dict[str, NDArray[np.float64]]]  # by band and label: (n_channels,) dB from the mean label
    clear: bool  # true labels differ by more than the same labels shuffled; never for decoded ones


def find_patterns(session: Session) -> Patterns | None:
    """Return None unless two labels have clean windows."""
    clean = ~session.windows.artefacts
    for decoded, find_labels in ((False, _true_labels), (True, _decoded_labels)):
        labels = np.array(find_labels(session), dtype=object)
        groups = {label: clean & (labels == label) for label in sorted(set(labels[clean]) - {None})}
        if len(groups) > 1:
            return _compare(session, groups, decoded)
    return None


def _true_labels(session: Session) -> list[str | None]:
    return list(map(clip_labels(session).get, session.windows.clips.tolist()))


def _decoded_labels(session: Session) -> list[str | None]:
    classes = session.manifest.classes
    by_onset = {readout.onset: readout.label for readout in session.readouts if readout.label in classes}
    if session.revised:
        by_onset = dict(zip(session.revised.onsets.tolist(), session.revised.labels, strict=True))
    return list(map(by_onset.get, session.windows.onsets.tolist()))


def _compare(session: Session, groups: dict[str, NDArray[np.bool_]], decoded: bool) -> Patterns:
    windows = session.windows
    sound = ~spoiled(windows.faults)
    importance, maps = {}, {}
    for index, band in enumerate(BANDS):
        values = [np.ma.array(windows.entropy[rows, index], mask=~sound[rows]) for rows in groups.values()]
        means = np.ma.stack([group.mean(axis=0) for group in values])  # (n_labels, n_channels)
        within = np.ma.stack([group.var(axis=0) for group in values]).mean(axis=0)
        between = means.var(axis=0)
        importance[band] = float(np.ma.filled(between / (between + within), 0.0).mean())
        differences = np.ma.filled(_DECIBELS_PER_NAT * (means - means.mean(axis=0)), np.nan)
        maps[band] = dict(zip(groups, differences, strict=True))
    return Patterns(decoded, importance, maps, not decoded and _beats_shuffled(session, groups))


def _beats_shuffled(session: Session, groups: dict[str, NDArray[np.bool_]]) -> bool:
    """Whether in some band the steps from one run of a label to the next follow the labels.

    Runs are the units, as neighbouring windows are alike. Steps, unlike levels, owe nothing to slow drift.
    """
    windows = session.windows
    codes = np.select(list(groups.values()), range(len(groups)), -1)
    rows = np.flatnonzero(codes >= 0)
    runs = np.split(rows, np.flatnonzero(np.diff(codes[rows])) + 1)[:_MOST_RUNS]
    values = np.ma.masked_invalid(np.where(spoiled(windows.faults)[:, None], np.nan, windows.entropy))
    steps = np.ma.filled(np.ma.diff(np.ma.stack([values[run].mean(axis=0) for run in runs]), axis=0), 0.0)
    steps = steps / np.maximum(np.linalg.norm(steps, axis=0), 1e-12)
    grams = np.einsum("ibc,jbc->bij", steps, steps)
    labels = codes[[run[0] for run in runs]]
    shuffled = np.random.default_rng(0).permuted(np.tile(labels, (_SHUFFLES, 1)), axis=1)
    designs = np.diff(np.eye(len(groups))[np.vstack([labels, shuffled])], axis=1)  # (orders, steps, labels)
    inverses = np.linalg.pinv(designs, rcond=1e-9).swapaxes(1, 2)
    explained = np.max([((gram @ designs) * inverses).sum(axis=(1, 2)) for gram in grams], axis=0)
    return int((explained[1:] >= explained[0] - 1e-9).sum()) <= _LUCKY
