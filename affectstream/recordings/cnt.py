"""Neuroscan .cnt: a 900-byte header, 75 bytes for each channel, the samples, then an event table.

The participant's name, ID and other personal fields of the header are never read.
"""

import re
import struct
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from affectstream.features.channels import channel_kinds
from affectstream.recordings.cnt_events import event_samples, to_markers
from affectstream.recordings.cnt_layout import Claims, find_layout
from affectstream.recordings.recording import BinarySamples, Recording, check_size, damaged, unique_labels
from affectstream.recordings.source import Marker
from affectstream.settings.files import FileSettings
from affectstream.text.decode import decode_field

_HEADER_BYTES = 900
_CHANNEL = np.dtype(
    {
        "names": ["label", "baseline", "sensitivity", "calibration"],
        "formats": ["S10", "<i2", "<f4", "<f4"],
        "offsets": [0, 47, 59, 71],
        "itemsize": 75,
    }
)
_COUNTS_PER_UNIT = 204.8  # µV = (count - baseline) × sensitivity × calibration / 204.8


def read_cnt(path: Path, settings: FileSettings) -> Recording:
    size = path.stat().st_size
    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
        if len(header) < _HEADER_BYTES:
            raise damaged(path, "it is shorter than a Neuroscan header")
        n_channels, sfreq = _field(header, "<H", 370), float(_field(header, "<H", 376))
        check_size(path, n_channels, sfreq)
        start = _HEADER_BYTES + n_channels * _CHANNEL.itemsize
        if size < start:
            raise damaged(path, f"it is too short for a Neuroscan file of {n_channels} channels")
        electrodes = np.frombuffer(file.read(start - _HEADER_BYTES), _CHANNEL)
        labels = _labels(path, electrodes)
        claims = Claims(n_channels, _field(header, "<i", 864), start, _field(header, "<I", 886), size)
        layout = find_layout(path, file, claims, settings.cnt_bits)

    kinds = channel_kinds(labels)
    gains, notes = _gains(electrodes, labels, kinds)
    run = _run_length(header, layout.width, layout.n_samples)
    n_samples = layout.n_samples // run * run
    markers: list[Marker] = []
    pauses: dict[int, float] = {}
    if layout.table:
        positions = event_samples(layout.table, start, layout.width * n_channels)
        markers, pauses = to_markers(layout.table, positions, n_samples, sfreq)
    baselines = electrodes["baseline"].copy() if electrodes["baseline"].any() else None
    return Recording(
        path=path,
        format=f"Neuroscan, {8 * layout.width}-bit",
        sfreq=sfreq,
        channels=labels,
        kinds=kinds,
        units=("",) * n_channels,
        resolution=1.0,
        n_samples=n_samples,
        samples=BinarySamples(path, start, f"<i{layout.width}", gains, baselines, run),
        markers=tuple(markers),
        gaps=pauses,
        started=_started(decode_field(header[225:235]), decode_field(header[235:247]), path.stem),
        notes=(*layout.notes, *notes),
    )


def _field(header: bytes, layout: str, position: int) -> int:
    return struct.unpack_from(layout, header, position)[0]


def _labels(path: Path, electrodes: NDArray[Any]) -> tuple[str, ...]:
    labels = [decode_field(label) for label in electrodes["label"]]
    if sum(not label.isprintable() for label in labels) > len(labels) / 2:
        raise damaged(path, "it is neither a Neuroscan nor an ANT Neuro recording")
    return unique_labels(labels)


def _gains(
    electrodes: NDArray[Any], labels: tuple[str, ...], kinds: tuple[str, ...]
) -> tuple[NDArray[np.float64], list[str]]:
    with np.errstate(invalid="ignore"):
        gains = electrodes["sensitivity"].astype(float) * electrodes["calibration"] / _COUNTS_PER_UNIT
    gains[np.array(kinds) == "stim"] = 1.0
    unknown = ~np.isfinite(gains) | (gains == 0)
    if not unknown.any():
        return gains, []
    gains[unknown] = 1.0 if unknown.all() else np.median(gains[~unknown])
    which = "any channel" if unknown.all() else ", ".join(np.array(labels)[unknown])
    return gains, [f"The header has no gain for {which}; {gains[unknown][0]:.4g} µV a count was assumed."]


def _run_length(header: bytes, width: int, n_samples: int) -> int:
    """The first SynAmps stored a run of samples for each channel in turn."""
    run = _field(header, "<i", 894) // width
    return run if 1 < run <= n_samples else 1


def _started(date: str, time: str, file_name: str) -> datetime | None:
    """The order of day and month follows the recording computer's locale, so only a sure date is given."""
    readings = set()
    for order in ("%m/%d/%y", "%d/%m/%y", "%m/%d/%Y", "%d/%m/%Y", "%Y/%m/%d"):
        with suppress(ValueError):
            text = f"{re.sub('[.-]', '/', date.strip())} {time.strip()[:8] or '00:00:00'}"
            readings.add(datetime.strptime(text, f"{order} %H:%M:%S"))
    if len(readings) > 1:
        readings = {reading for reading in readings if f"{reading:%Y%m%d}" in file_name.replace("-", "")}
    return readings.pop() if len(readings) == 1 else None
