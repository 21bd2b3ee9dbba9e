"""An MNE Raw as a `Recording`."""

import re
from dataclasses import dataclass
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
from affectstream.recordings.recording import (
    IN_MEMORY,
    Recording,
    check_size,
    damaged,
    epoched,
    unique_labels,
)
from affectstream.recordings.source import Marker

_BREAKS = re.compile(r"(BAD |EDGE )?boundary|New Segment/.*|BAD_ACQ_SKIP")
_ESCAPED = re.compile(r"&#\d{3,7};")  # how MNE saves characters beyond Latin-1 in a FIF file


@dataclass(frozen=True)
class RawSamples:
    raw: Any  # mne.io.BaseRaw
    gains: NDArray[np.float64]  # (n_channels,)

    def read(self, start: int, stop: int, dtype: DTypeLike) -> NDArray[Any]:
        try:
            values = self.raw.get_data(start=start, stop=stop, verbose="error")
        except Exception as error:  # MNE has no error class of its own
            path = Path(self.raw.filenames[0] or IN_MEMORY)
            raise damaged(path, f"its samples are damaged ({brief(error)})") from error
        with np.errstate(over="ignore", invalid="ignore"):
            return (values.T * self.gains).astype(dtype, order="C")


def from_raw(raw: Any, path: Path | None = None, unit: str = "V") -> Recording:
    """`unit` is that of the file behind the Raw: V or uV. The Raw is only read, never changed."""
    if isinstance(raw, mne.BaseEpochs | mne.Evoked):
        raise epoched(Path("The recording"))
    if not isinstance(raw, mne.io.BaseRaw):
        raise UserError(
            f"A recording cannot be of the type {type(raw).__name__}.\nGive a path or an mne.io.Raw."
        )
    path = path or next((Path(name) for name in raw.filenames if name), IN_MEMORY)
    sfreq = float(raw.info["sfreq"])
    check_size(path, len(raw.ch_names), sfreq)
    types = tuple(raw.get_channel_types())
    labels = unique_labels(raw.ch_names)
    kinds = channel_kinds(labels, types)
    in_volts = [
        one["unit"] == FIFF.FIFF_UNIT_V and kind != "stim"
        for one, kind in zip(raw.info["chs"], types, strict=True)
    ]
    gains = np.where(in_volts, 1e6 if unit == "uV" else 1.0, 1.0)
    for column, kind in enumerate(kinds):
        if (
            kind == "stim" and in_volts[column]
        ):  # taken for EEG, it may have had its codes scaled as microvolts
            gains[column] = 1e6 if np.abs(raw.get_data([column], verbose="error")).max() < 0.5 else 1.0
    markers, gaps = _markers(raw)
    started = raw.info["meas_date"]
    return Recording(
        path=path,
        format="MNE Raw",
        sfreq=sfreq,
        channels=labels,
        kinds=kinds,
        types=types,
        units=tuple(unit if is_voltage else "n/a" for is_voltage in in_volts),
        n_samples=int(raw.n_times),
        samples=RawSamples(raw, gains),
        markers=markers,
        gaps=gaps,
        started=started and started + timedelta(seconds=raw.first_time),
        bads=tuple(labels[raw.ch_names.index(bad)] for bad in raw.info["bads"]),
    )


def brief(error: BaseException) -> str:
    """Without what it quotes, which may be a personal field of the header."""
    text = re.sub(r"b?'.*'|\".*\"", "...", " ".join(str(error).split()))
    return text[:100].rstrip(".: ") or type(error).__name__


def _markers(raw: Any) -> tuple[tuple[Marker, ...], dict[int, float]]:
    markers, gaps = [], {}
    events = raw.annotations
    for onset, duration, text in zip(events.onset, events.duration, events.description, strict=True):
        sample = round((onset - raw.first_time) * raw.info["sfreq"])
        seconds = float(duration) if np.isfinite(duration) else 0.0
        if _BREAKS.fullmatch(text):
            gaps[sample] = 0.0
        if not _BREAKS.fullmatch(text) or (seconds and text == "BAD_ACQ_SKIP"):  # those samples are zeros
            markers.append(Marker(sample, _ESCAPED.sub(lambda found: unescape(found[0]), text), seconds))
    return tuple(markers), gaps
