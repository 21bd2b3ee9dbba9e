"""DREAMER: one MATLAB file with the raw EEG of everyone, and their own rating of each clip."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from affectstream.errors import UserError
from affectstream.evaluate.datasets.dataset import Catalogue, DatasetSession, Entry
from affectstream.evaluate.datasets.files import find_named, numbers, read_matlab
from affectstream.evaluate.datasets.signals import measure_clips
from affectstream.settings.schema import Settings

CHANNELS = ("AF3", "F7", "F3", "FC5", "T7", "P7", "O1", "O2", "P8", "T8", "FC6", "F4", "F8", "AF4")
_SFREQ = 128.0
_MIDDLE_SCORE = 3  # of 1 to 5; a rating above it is high


def find_dreamer(root: Path, settings: Settings) -> Catalogue | None:
    path = find_named(root, r"DREAMER\.mat")
    if path is None:
        return None
    score = f"Score{settings.evaluate.rating.capitalize()}"
    stored = read_matlab(path)
    try:
        people = [(person["EEG"]["stimuli"], person[score]) for person in _people(stored["DREAMER"]["Data"])]
    except (KeyError, TypeError, IndexError, ValueError):
        raise UserError(
            f"{path} lacks DREAMER.Data with EEG.stimuli and {score}.\nUse the file as it was published."
        ) from None
    entries = [
        Entry(str(number), partial(_read_person, path, str(number), clips, scores, settings))
        for number, (clips, scores) in enumerate(people, 1)
    ]
    return Catalogue("DREAMER", {"raw": entries})


def _people(data: Any) -> list[dict]:
    """A cell array is read as a list; one person, or a struct array, as a dict."""
    if not isinstance(data, dict):
        return list(data)
    if isinstance(data["EEG"], dict):
        return [data]
    return [dict(zip(data, values, strict=True)) for values in zip(*data.values(), strict=True)]


def _read_person(
    path: Path, subject: str, stimuli: Any, scores: Any, settings: Settings
) -> list[DatasetSession]:
    ratings = numbers(np.ravel(scores), (len(stimuli),), path, f"the ratings of subject {subject}")
    if not np.all((ratings >= 1) & (ratings <= 5)):
        raise UserError(
            f"{path}: subject {subject} has a rating outside 1 to 5.\nLeave them out with --subjects."
        )
    labels = [f"{'high' if score > _MIDDLE_SCORE else 'low'} {settings.evaluate.rating}" for score in ratings]
    clips = [numbers(clip, (-1, len(CHANNELS)), path, f"a clip of subject {subject}") for clip in stimuli]
    return [measure_clips(subject, "1", CHANNELS, clips, labels, _SFREQ, settings.features.window)]
