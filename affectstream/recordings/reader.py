"""Open a recording, whatever its format."""

import warnings
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np

from affectstream.errors import UserError
from affectstream.recordings.brainvision import read_brainvision
from affectstream.recordings.cnt import read_cnt
from affectstream.recordings.muse import read_muse_csv
from affectstream.recordings.recording import Recording, RepairWarning, damaged, typical_spread
from affectstream.recordings.source import Marker
from affectstream.recordings.triggers import TriggerDecoder
from affectstream.recordings.xdf import read_xdf
from affectstream.settings.files import FileSettings

if TYPE_CHECKING:
    from mne.io import BaseRaw

_OWN_READERS = {".cnt": read_cnt, ".vhdr": read_brainvision, ".csv": read_muse_csv, ".xdf": read_xdf}
_MNE_FORMATS = {
    ".edf": "EDF",
    ".bdf": "BDF",
    ".fif": "FIF",
    ".set": "EEGLAB",
    ".cdt": "CURRY",
    ".dat": "CURRY",
}
_ALIASES = {".xdfz": ".xdf", ".ahdr": ".vhdr"}
_MAIN_FILES = {
    ".eeg": ".vhdr",
    ".vmrk": ".vhdr",
    ".fdt": ".set",
    ".dpa": "",
    ".dpo": "",
    ".cef": "",
    ".ceo": "",
}
_BLOCK_VALUES = 2**20
_PLAUSIBLE_SPREAD = (0.05, 20_000.0)  # µV


def read_recording(path: str | PathLike[str], *, cnt_bits: Literal[16, 32] | None = None) -> "BaseRaw":
    """Open an EEG recording as an MNE Raw, with its events as annotations and no personal details.

    Whatever had to be repaired or assumed is reported as a `RepairWarning`. `cnt_bits` is the sample width
    of a Neuroscan file, needed only when an error asks for it.
    """
    from affectstream.recordings.raw import as_raw

    recording = open_recording(Path(path), FileSettings(cnt_bits=cnt_bits))
    for note in recording.notes:
        warnings.warn(f"{recording.path.name}: {note}", RepairWarning, stacklevel=2)
    return as_raw(recording)


def open_recording(source: "str | PathLike[str] | BaseRaw", settings: FileSettings) -> Recording:
    if isinstance(source, str | PathLike):
        recording = _read(_main_file(Path(source)), settings)
    else:
        from affectstream.recordings.by_mne import from_raw

        recording = from_raw(source)
    n_samples = recording.n_samples
    if n_samples < 1:
        raise damaged(recording.path, "it holds no samples")
    # A marker just after the last sample, such as the end of the last clip, still belongs.
    markers = [marker for marker in recording.markers if 0 <= marker.sample <= n_samples]
    notes = [*recording.notes, *_amplitude_notes(recording)]
    if outside := len(recording.markers) - len(markers):
        notes.append(f"Events outside the samples were left out: {outside}.")
    markers += _trigger_markers(recording, markers)
    return replace(
        recording,
        markers=tuple(sorted(markers, key=lambda marker: marker.sample)),
        gaps={sample: lost for sample, lost in sorted(recording.gaps.items()) if 0 < sample < n_samples},
        notes=tuple(notes),
    )


def _main_file(path: Path) -> Path:
    """Users also name a session folder, or a file that only accompanies the recording."""
    if path.is_dir():
        if not (path / "eeg.vhdr").is_file():
            raise UserError(f"{path} is a folder with no eeg.vhdr. Name a recording or a session folder.")
        return path.absolute() / "eeg.vhdr"
    if not path.is_file():
        raise UserError(f"{path} does not exist. Check the name and the folder.")
    suffix = _MAIN_FILES.get(path.suffix.lower(), ".vhdr" if path.suffix.lower() == ".dat" else None)
    if suffix is not None and path.with_suffix(suffix).is_file():
        path = path.with_suffix(suffix)
    return path.absolute()


def _read(path: Path, settings: FileSettings) -> Recording:
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    suffix = _ALIASES.get(suffix, suffix)
    if suffix not in _OWN_READERS and suffix not in _MNE_FORMATS:
        raise UserError(
            f"{path.name} is not a kind of recording that can be read.\n"
            f"Name a file that ends in {', '.join(sorted([*_OWN_READERS, *_MNE_FORMATS]))}."
        )
    with path.open("rb") as file:
        magic = file.read(16)
    if not magic:
        raise damaged(path, "it is empty")
    is_ant = suffix == ".cnt" and _is_ant(path, magic)
    if suffix in _OWN_READERS and not is_ant:
        return _OWN_READERS[suffix](path, settings)
    from affectstream.recordings.by_mne import read_with_mne

    return read_with_mne(path, "ANT Neuro" if is_ant else _MNE_FORMATS[suffix])


def _is_ant(path: Path, magic: bytes) -> bool:
    """ANT Neuro's unrelated format shares the suffix .cnt."""
    size_ends = {b"RIFF": 8, b"RF64": 12}.get(magic[:4])
    if size_ends is None:
        return False
    size, form = int.from_bytes(magic[4:size_ends], "little"), magic[size_ends : size_ends + 4]
    if form != b"CNT " or size > path.stat().st_size:
        raise damaged(path, "it begins like an ANT Neuro recording, but is cut short or is something else")
    return True


def _trigger_markers(recording: Recording, listed: list[Marker]) -> list[Marker]:
    """The codes on the trigger channels, apart from those that the file also lists as events."""
    decoders = {column: TriggerDecoder() for column, kind in enumerate(recording.kinds) if kind == "stim"}
    found: list[Marker] = []
    step = _BLOCK_VALUES // len(recording.channels)
    for start in range(0, recording.n_samples if decoders else 0, step):
        block = recording.samples.read(start, min(start + step, recording.n_samples), np.float32)
        for column, decoder in decoders.items():
            found += decoder.push(block[:, column])
    known = {(marker.sample + shift, marker.text) for marker in listed for shift in (-1, 0, 1)}
    return [marker for marker in dict.fromkeys(found) if (marker.sample, marker.text) not in known]


def _amplitude_notes(recording: Recording) -> list[str]:
    spread = typical_spread(recording)
    if spread is None or _PLAUSIBLE_SPREAD[0] <= spread <= _PLAUSIBLE_SPREAD[1]:
        return []
    return [f"The EEG varies by {spread:.2g} µV, where 5 to 100 is usual; the file's unit may be wrong."]
