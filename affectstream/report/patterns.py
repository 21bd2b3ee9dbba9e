"""Where in frequency and on the scalp a session's labels differ."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from affectstream.features.bands import BANDS
from affectstream.features.quality import spoiled
from affectstream.report.scores import clip_labels
from affectstream.session.reading import Session

_DECIBELS_PER_NAT = 20 / np.log(10)  # DE is half the log of the power


@dataclass(frozen=True)
class Patterns:
    decoded: bool  # grouped by the decoder's labels, for want of true ones
    importance: dict[str, float]  # by band: the share of the variance of DE that the labels explain
    maps: dict[str, dict[str, NDArray[np.float64]]]  # by band and label: (n_channels,) dB from the mean label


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
    return Patterns(decoded, importance, maps)
