"""SEED-V: one container of features a subject, or one Neuroscan recording a session."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from affectstream.errors import UserError
from affectstream.evaluate.datasets.array_pickle import load_arrays
from affectstream.evaluate.datasets.dataset import Catalogue, DatasetSession, Entry, join_clips
from affectstream.evaluate.datasets.files import find_named, numbered_files, numbers
from affectstream.evaluate.datasets.signals import measure_clips
from affectstream.features.bands import BANDS
from affectstream.features.channels import MIN_CHANNELS, SEED_CHANNELS, canonical_name
from affectstream.settings.evaluate import Origin
from affectstream.settings.schema import Settings

EMOTIONS = ("disgust", "fear", "sad", "neutral", "happy")
_LATER_LABELS = (2, 1, 3, 0, 4, 4, 0, 3, 2, 1, 3, 4, 1, 2, 0)
LABELS = {1: (4, 1, 3, 2, 0) * 3, 2: _LATER_LABELS, 3: _LATER_LABELS}
STARTS = {
    1: (30, 132, 287, 555, 773, 982, 1271, 1628, 1730, 2025, 2227, 2435, 2667, 2932, 3204),
    2: (30, 299, 548, 646, 836, 1000, 1091, 1392, 1657, 1809, 1966, 2186, 2333, 2490, 2741),
    3: (30, 353, 478, 674, 825, 908, 1200, 1346, 1451, 1711, 2055, 2307, 2457, 2726, 2888),
}
ENDS = {
    1: (102, 228, 524, 742, 920, 1240, 1568, 1697, 1994, 2166, 2401, 2607, 2901, 3172, 3359),
    2: (267, 488, 614, 773, 967, 1059, 1331, 1622, 1777, 1908, 2153, 2302, 2428, 2709, 2817),
    3: (321, 418, 643, 764, 877, 1147, 1284, 1418, 1679, 1996, 2275, 2425, 2664, 2857, 3066),
}
_CLIPS = 15
_EYE_FEATURES = 33


def find_seed_v(root: Path, settings: Settings) -> Catalogue | None:
    containers = numbered_files(find_named(root, "EEG_DE_features") or root, r"(\d+)_123\.npz")
    copies: dict[tuple[int, ...], list[Path]] = {}
    for key, path in numbered_files(find_named(root, "EEG_raw") or root, r"(\d+)_([123])_\d+.*\.cnt"):
        copies.setdefault(key, []).append(path)
    entries: dict[Origin, list[Entry]] = {}
    for (subject,), path in containers:
        entries.setdefault("lds", []).append(
            Entry(str(subject), partial(_read_container, path, str(subject)))
        )
    for (subject, session), paths in copies.items():
        read = partial(_read_session, paths, str(subject), session, settings)
        entries.setdefault("raw", []).append(Entry(str(subject), read))
    return Catalogue("SEED-V", entries) if entries else None


def _read_container(path: Path, subject: str) -> list[DatasetSession]:
    try:
        with np.load(path, allow_pickle=False) as container:
            rows, labels = (load_arrays(container[name].tobytes()) for name in ("data", "label"))
    except Exception as error:  # a damaged file fails in too many ways to list
        raise UserError(
            f"{path} is not a SEED-V container: {error}.\nUse the file as it was published."
        ) from error
    sessions = []
    for session in LABELS:
        keys = range((session - 1) * _CLIPS, session * _CLIPS)
        if missing := [key for key in keys if key not in rows or key not in labels]:
            raise UserError(
                f"{path} lacks clip {missing[0]}.\nCopy it again, or leave it out with --subjects."
            )
        clips = [_entropy(rows[key], path, key) for key in keys]
        emotions = [_emotion(labels[key], path, key) for key in keys]
        sessions.append(join_clips(subject, str(session), SEED_CHANNELS, clips, emotions))
    return sessions


def _entropy(rows: NDArray, path: Path, key: int) -> NDArray:
    if rows.shape[1:] == (_EYE_FEATURES,):
        raise UserError(
            f"{path} holds SEED-V's {_EYE_FEATURES} eye-movement features, not EEG.\n"
            "Give the folder that contains EEG_DE_features or EEG_raw."
        )
    checked = numbers(rows, (-1, len(SEED_CHANNELS) * len(BANDS)), path, f"clip {key}")
    return checked.reshape(-1, len(SEED_CHANNELS), len(BANDS)).transpose(0, 2, 1)  # stored channel by channel


def _emotion(codes: NDArray, path: Path, key: int) -> str:
    distinct = np.unique(codes).tolist()
    if len(distinct) != 1 or distinct[0] not in range(len(EMOTIONS)):
        raise UserError(
            f"{path}: clip {key} should have one label from 0 to 4.\nUse the file as it was published."
        )
    return EMOTIONS[int(distinct[0])]


def _read_session(
    copies: Sequence[Path], subject: str, session: int, settings: Settings
) -> list[DatasetSession]:
    """The published set has one session twice: with a broken header, and repaired but short of a channel."""
    opened, failures = [], []
    for path in copies:
        try:
            opened.append((*_open(path, settings), path.name))
        except UserError as error:
            failures.append(error)
    if not opened:
        raise failures[0]
    raw, columns, notes, name = max(opened, key=lambda each: (len(each[1]), each[0].n_times))
    if len(copies) > 1:
        notes.append(f"of {len(copies)} files, {name} was read")
    if missing := [channel for channel in SEED_CHANNELS if channel not in columns]:
        notes.append(f"{name} lacks {', '.join(missing)}")
    sfreq = raw.info["sfreq"]
    if raw.n_times < ENDS[session][-1] * sfreq:
        notes.append(f"{name} ends at {raw.n_times / sfreq:.0f} s, before its last clip does")
    labels = [EMOTIONS[code] for code in LABELS[session]]
    clips = _cut_clips(raw, columns, session)
    result = measure_clips(
        subject, str(session), SEED_CHANNELS, clips, labels, sfreq, settings.features.window
    )
    return [replace(result, notes=(*notes, *result.notes))]


def _open(path: Path, settings: Settings) -> tuple[Any, dict[str, int], list[str]]:
    """Return the recording, the column of each SEED channel that it has, and what was repaired."""
    from affectstream.recordings.reader import read_recording

    with warnings.catch_warnings(record=True) as repairs:
        warnings.simplefilter("always", UserWarning)
        raw = read_recording(path, cnt_bits=settings.files.cnt_bits)
    names = [canonical_name(label) for label in raw.ch_names]
    columns = {name: names.index(name) for name in SEED_CHANNELS if name in names}
    if len(columns) < MIN_CHANNELS:
        raise UserError(
            f"{path} has only {len(columns)} of SEED's 62 channels.\nUse the file as it was published."
        )
    return raw, columns, [str(repair.message) for repair in repairs]


def _cut_clips(raw: Any, columns: dict[str, int], session: int) -> Iterator[NDArray]:
    present = [name in columns for name in SEED_CHANNELS]
    for seconds in zip(STARTS[session], ENDS[session], strict=True):
        start, stop = (min(round(second * raw.info["sfreq"]), raw.n_times) for second in seconds)
        clip = np.full((stop - start, len(SEED_CHANNELS)), np.nan, np.float32)
        if stop > start:
            clip[:, present] = raw.get_data(list(columns.values()), start, stop).T * 1e6
        yield clip
