"""The formats that MNE reads well: EDF, BDF, FIF, EEGLAB, CURRY and ANT Neuro."""

import re
import warnings
from dataclasses import dataclass, replace
from datetime import timedelta
from html import unescape
from pathlib import Path
from typing import Any

import mne
import numpy as np
from mne.io.constants import FIFF
from numpy.typing import DTypeLike, NDArray

from affectstream.errors import UserError
from affectstream.features.channels import channel_kinds
from affectstream.recordings.edf import edf_timeline, has_slow_eeg
from affectstream.recordings.recording import IN_MEMORY, Recording, check_size, damaged
from affectstream.recordings.source import Marker
from affectstream.text.decode import decode_field

_READERS = {
    "EDF": "read_raw_edf",
    "BDF": "read_raw_bdf",
    "FIF": "read_raw_fif",
    "EEGLAB": "read_raw_eeglab",
    "CURRY": "read_raw_curry",
    "ANT Neuro": "read_raw_ant",
    "BrainVision": "read_raw_brainvision",
}
_BREAKS = re.compile(r"(BAD |EDGE )?boundary|New Segment/.*|BAD_ACQ_SKIP")
_ESCAPED = re.compile(r"&#\d{3,7};")  # how MNE saves characters beyond Latin-1 in a FIF file
# MNE's other warnings are about its own conventions, or quote the header's personal fields.
_NOTES = {
    "does not match the file size": "The header's length is wrong; every whole record was read.",
    "outside data range": "Events past the end of the samples were left out.",
}


@dataclass(frozen=True)
class RawSamples:
    raw: Any  # mne.io.BaseRaw
    gains: NDArray[np.float64]  # (n_channels,)

    def read(self, start: int, stop: int, dtype: DTypeLike) -> NDArray[Any]:
        try:
            values = self.raw.get_data(start=start, stop=stop, verbose="error")
        except Exception as error:  # MNE has no error class of its own
            raise damaged(
                Path(self.raw.filenames[0] or IN_MEMORY), f"its samples are damaged ({_brief(error)})"
            ) from error
        with np.errstate(over="ignore", invalid="ignore"):
            return (values.T * self.gains).astype(dtype, order="C")


def read_with_mne(path: Path, format_name: str) -> Recording:
    raw, notes = _open(path, format_name)
    recording = replace(from_raw(raw, path), format=format_name, notes=notes)
    if format_name in ("EDF", "BDF"):
        markers = tuple(
            replace(marker, text=decode_field(marker.text.encode("latin-1", "replace")))
            for marker in recording.markers
        )
        markers, gaps = edf_timeline(path, recording.n_samples, recording.sfreq) or (markers, recording.gaps)
        return replace(recording, markers=markers, gaps=gaps)
    return recording


def from_raw(raw: Any, path: Path | None = None) -> Recording:
    """The Raw is only read, never changed."""
    if not isinstance(raw, mne.io.BaseRaw):
        raise UserError(
            f"A recording cannot be of the type {type(raw).__name__}.\n"
            "Give a path or a continuous mne.io.Raw; epochs and arrays cannot be read."
        )
    path = path or next((Path(name) for name in raw.filenames if name), IN_MEMORY)
    sfreq = float(raw.info["sfreq"])
    check_size(path, len(raw.ch_names), sfreq)
    kinds = channel_kinds(raw.ch_names, raw.get_channel_types())
    markers, gaps = _markers(raw)
    started = raw.info["meas_date"]
    return Recording(
        path=path,
        format="MNE Raw",
        sfreq=sfreq,
        channels=tuple(raw.ch_names),
        kinds=kinds,
        n_samples=int(raw.n_times),
        samples=RawSamples(raw, _gains(raw, kinds)),
        markers=markers,
        gaps=gaps,
        started=started and started + timedelta(seconds=raw.first_time),
        bads=tuple(raw.info["bads"]),
    )


def _open(path: Path, format_name: str) -> tuple[Any, tuple[str, ...]]:
    with warnings.catch_warnings(record=True) as caught, mne.utils.catch_logging():
        warnings.simplefilter("always")
        try:
            raw, notes = _read_raw(path, format_name)
        except FileNotFoundError as error:
            raise damaged(path, "a file that belongs with it is not in the same folder") from error
        except Exception as error:
            raise damaged(path, f"it is not a sound {format_name} recording ({_brief(error)})") from error
    said = " ".join(str(warning.message) for warning in caught)
    return raw, (*notes, *(note for sign, note in _NOTES.items() if sign in said))


def _read_raw(path: Path, format_name: str) -> tuple[Any, list[str]]:
    options: dict[str, Any] = {}
    notes = []
    if format_name in ("EDF", "BDF"):
        # MNE refuses events that are not UTF-8, so they are decoded later. It also resamples each block
        # that it reads on its own, which rings at the block's edges.
        options = {"encoding": "latin-1", "preload": has_slow_eeg(path)}
        if options["preload"]:
            notes.append("The channels have different sampling rates, and were resampled to the highest.")
    raw = getattr(mne.io, _READERS[format_name])(path, verbose="warning", **options)
    raw.get_channel_types()  # a damaged type shows only when it is asked for
    if format_name == "FIF":
        try:
            raw.get_data(start=raw.n_times - 1)
        except ValueError:
            sfreq = raw.info["sfreq"]
            block = round(raw.buffer_size_sec * sfreq)
            raw.crop(tmax=((raw.n_times - 1) // block * block - 1) / sfreq)
            notes.append("The file is cut off; every whole block was read.")
    return raw, notes


def _gains(raw: Any, kinds: tuple[str, ...]) -> NDArray[np.float64]:
    gains = np.array([1e6 if channel["unit"] == FIFF.FIFF_UNIT_V else 1.0 for channel in raw.info["chs"]])
    for column, (kind, declared) in enumerate(zip(kinds, raw.get_channel_types(), strict=True)):
        if kind == "stim":  # one that MNE took for EEG may have had its codes scaled as microvolts
            is_scaled = declared != "stim" and np.abs(raw.get_data([column], verbose="error")).max() < 0.5
            gains[column] = 1e6 if is_scaled else 1.0
    return gains


def _markers(raw: Any) -> tuple[tuple[Marker, ...], dict[int, float]]:
    markers, gaps = [], {}
    events = raw.annotations
    for onset, duration, text in zip(events.onset, events.duration, events.description, strict=True):
        sample = round((onset - raw.first_time) * raw.info["sfreq"])
        seconds = float(duration) if np.isfinite(duration) else 0.0
        if _BREAKS.fullmatch(text):
            gaps[sample] = 0.0
        else:
            markers.append(Marker(sample, _ESCAPED.sub(lambda found: unescape(found[0]), text), seconds))
    return tuple(markers), gaps


def _brief(error: Exception) -> str:
    """Without what it quotes, which may be a personal field of the header."""
    text = re.sub(r"b?'.*'|\".*\"", "...", " ".join(str(error).split()))
    return text[:100].rstrip(".: ") or type(error).__name__
