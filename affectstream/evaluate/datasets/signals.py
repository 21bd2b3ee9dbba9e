"""Turn the raw clips of a session into windows, with the extractor that the live loop uses."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from affectstream.evaluate.datasets.dataset import DatasetSession, join_clips
from affectstream.features.bands import BANDS
from affectstream.features.quality import spoiled


def measure_clips(
    subject: str,
    name: str,
    channels: Sequence[str],
    clips: Iterable[NDArray],
    labels: Sequence[str],
    sfreq: float,
    window: float,
) -> DatasetSession:
    """Each clip is (n_samples, n_channels) in µV."""
    from affectstream.features.extractor import FeatureExtractor

    extractor = FeatureExtractor(sfreq, len(channels), channels=channels, window=window)
    measured = []
    for clip in clips:
        extractor.reset()
        measured.append(extractor.push_windows(clip))
    shape = (-1, len(BANDS), len(channels))
    entropy = [np.reshape([each.band_entropy for each in windows], shape) for windows in measured]
    faults = np.reshape([each.faults for windows in measured for each in windows], (-1, len(channels)))
    artefacts = np.array([each.artefact for windows in measured for each in windows], bool)
    return _flagged(
        join_clips(subject, name, channels, entropy, labels, window), faults.astype(np.uint8), artefacts
    )


def without_spoiled(entropy: NDArray, faults: NDArray) -> NDArray[np.float32]:
    """Put NaN in `entropy` (n_windows, 5, n_channels) where `faults` (n_windows, n_channels) spoil it."""
    return np.where(spoiled(faults)[:, None, :], np.nan, entropy).astype(np.float32)


def _flagged(session: DatasetSession, faults: NDArray, artefacts: NDArray) -> DatasetSession:
    bad = spoiled(faults) | artefacts[:, None]
    if bad.sum() > bad.size / 2:
        note = "most of the signal fails the quality check (is it in µV?), so the check was not applied"
        return replace(session, notes=(note,))
    return replace(session, entropy=without_spoiled(session.entropy, faults), artefacts=artefacts)
