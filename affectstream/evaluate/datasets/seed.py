"""SEED and SEED-IV: one MATLAB file a session, with one variable a clip."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from affectstream.errors import UserError
from affectstream.evaluate.datasets.dataset import Catalogue, DatasetSession, Entry, join_clips
from affectstream.evaluate.datasets.files import find_named, numbered_files, numbers, read_matlab
from affectstream.evaluate.datasets.signals import measure_clips
from affectstream.features.bands import BANDS
from affectstream.features.channels import SEED_CHANNELS
from affectstream.settings.evaluate import Origin
from affectstream.settings.schema import Settings

SEED_IV_EMOTIONS = ("neutral", "sad", "fear", "happy")
SEED_IV_LABELS = {
    1: (1, 2, 3, 0, 2, 0, 0, 1, 0, 1, 2, 1, 1, 1, 2, 3, 2, 2, 3, 3, 0, 3, 0, 3),
    2: (2, 1, 3, 0, 0, 2, 0, 2, 3, 3, 2, 3, 2, 0, 1, 1, 2, 1, 0, 3, 0, 1, 3, 1),
    3: (1, 2, 2, 1, 3, 3, 3, 1, 1, 2, 1, 0, 2, 3, 3, 0, 2, 3, 0, 0, 2, 0, 1, 0),
}
SEED_EMOTIONS = {-1: "negative", 0: "neutral", 1: "positive"}
SEED_LABELS = (1, 0, -1, -1, 0, 1, -1, 0, 1, 1, 0, -1, 0, 1, -1)

_SFREQ = 200.0
_AVERAGED = 5  # windows in SEED-IV's moving average
_FILE_NAME = r"(\d+)_(\d+)\.mat"  # subject and date
_PREFIXES: dict[Origin, str] = {
    "lds": "de_LDS",
    "moving-average": "de_movingAve",
    "unsmoothed": "de_movingAve",
}


@dataclass(frozen=True)
class _File:
    path: Path
    subject: str
    session: str
    labels: tuple[str, ...]
    window: float  # seconds, of the stored features


def find_seed_iv(root: Path, settings: Settings) -> Catalogue | None:
    features = _seed_iv_files(find_named(root, "eeg_feature_smooth"))
    raw = _seed_iv_files(find_named(root, "eeg_raw_data"))
    return _catalogue("SEED-IV", features, ("lds", "moving-average", "unsmoothed"), raw, settings)


def find_seed(root: Path, settings: Settings) -> Catalogue | None:
    features = _seed_files(find_named(root, r"ExtractedFeatures(_\ds)?"))
    raw = _seed_files(find_named(root, "Preprocessed_EEG"))
    # How SEED's moving average was taken is not known, so it cannot be undone.
    return _catalogue("SEED", features, ("lds", "moving-average"), raw, settings)


def unsmooth(averages: NDArray) -> NDArray:
    """Undo SEED-IV's moving average over one clip, (n_windows, ...). The first four are as measured."""
    windows = np.array(averages, dtype=float)
    for index in range(_AVERAGED - 1, len(windows)):
        windows[index] = _AVERAGED * windows[index] - windows[index - _AVERAGED + 1 : index].sum(axis=0)
    return windows


def _seed_iv_files(folder: Path | None) -> list[_File]:
    files: dict[tuple[int, int], _File] = {}
    for session, codes in SEED_IV_LABELS.items():
        labels = tuple(SEED_IV_EMOTIONS[code] for code in codes)
        for (subject, _), path in numbered_files(folder and folder / str(session), _FILE_NAME):
            if twin := files.get((subject, session)):
                raise UserError(
                    f"{twin.path} and {path.name} are both session {session} of subject {subject}.\n"
                    "Move one of them away."
                )
            files[subject, session] = _File(path, str(subject), str(session), labels, window=4.0)
    return [files[key] for key in sorted(files)]


def _seed_files(folder: Path | None) -> list[_File]:
    found = numbered_files(folder, _FILE_NAME)
    labels = _seed_labels(folder) if folder and found else ()
    files: list[_File] = []
    for (subject, _), path in found:
        earlier = sum(file.subject == str(subject) for file in files)
        files.append(_File(path, str(subject), str(earlier + 1), labels, window=1.0))
    return files


def _seed_labels(folder: Path) -> tuple[str, ...]:
    path = folder / "label.mat"
    codes = np.ravel(read_matlab(path).get("label", ())).tolist() if path.exists() else SEED_LABELS
    if not codes or not all(isinstance(code, int | float) and code in SEED_EMOTIONS for code in codes):
        raise UserError(
            f"{path} should hold `label`, with -1, 0 or 1 a clip.\nUse the file as it was published."
        )
    return tuple(SEED_EMOTIONS[code] for code in codes)


def _catalogue(
    name: str, features: list[_File], origins: Sequence[Origin], raw: list[_File], settings: Settings
) -> Catalogue | None:
    entries: dict[Origin, list[Entry]] = {}
    if features:
        first = features[0].path
        stored = read_matlab(first)
        for origin in origins:
            if f"{_PREFIXES[origin]}1" in stored:
                entries[origin] = [
                    Entry(file.subject, partial(_read_features, file, origin)) for file in features
                ]
        if not entries and not raw:
            raise UserError(
                f"{first} has neither de_LDS1 nor de_movingAve1.\nUse the file as it was published."
            )
    if raw:
        entries["raw"] = [
            Entry(file.subject, partial(_read_raw, file, settings.features.window)) for file in raw
        ]
    return Catalogue(name, entries) if entries else None


def _read_features(file: _File, origin: Origin) -> list[DatasetSession]:
    names = [f"{_PREFIXES[origin]}{clip + 1}" for clip in range(len(file.labels))]
    shape = (len(SEED_CHANNELS), -1, len(BANDS))
    clips = [
        clip.transpose(1, 2, 0) for clip in _variables(file, read_matlab(file.path, names), names, shape)
    ]
    if origin == "unsmoothed":
        clips = [unsmooth(clip) for clip in clips]
    return [join_clips(file.subject, file.session, SEED_CHANNELS, clips, file.labels, file.window)]


def _read_raw(file: _File, window: float) -> list[DatasetSession]:
    # Each name starts with the subject's initials.
    stored = {re.sub(r".*_(?=eeg\d+$)", "", name): value for name, value in read_matlab(file.path).items()}
    names = [f"eeg{clip + 1}" for clip in range(len(file.labels))]
    clips = [clip.T for clip in _variables(file, stored, names, (len(SEED_CHANNELS), -1))]
    return [measure_clips(file.subject, file.session, SEED_CHANNELS, clips, file.labels, _SFREQ, window)]


def _variables(file: _File, stored: dict, names: Sequence[str], shape: tuple[int, ...]) -> list[NDArray]:
    if missing := [name for name in names if name not in stored]:
        raise UserError(f"{file.path} lacks {missing[0]}.\nCopy it again, or leave it out with --subjects.")
    return [numbers(stored[name], shape, file.path, name) for name in names]
