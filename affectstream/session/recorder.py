"""Record samples and markers as BrainVision float32, which is append-only and so survives a crash."""

from datetime import UTC, datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from affectstream.disk import GrowingFile, current, replace_file, whole_lines
from affectstream.recordings.source import Marker, SourceInfo

HEADER, SAMPLES, MARKERS = "eeg.vhdr", "eeg.eeg", "eeg.vmrk"
_SAMPLE_TYPE = np.dtype("<f4")
_MARKERS_START = f"""\
Brain Vision Data Exchange Marker File, Version 1.0

[Common Infos]
Codepage=UTF-8
DataFile={SAMPLES}

[Marker Infos]
"""


def recorded_samples(folder: Path, n_channels: int) -> int:
    path = current(folder / SAMPLES)
    return path.stat().st_size // (n_channels * _SAMPLE_TYPE.itemsize) if path.exists() else 0


class Recorder:
    """Goes on from the end of the folder's recording, if it has one. The owner syncs and closes `files`."""

    def __init__(self, folder: Path, info: SourceInfo) -> None:
        self._sfreq = info.sfreq
        if not (folder / HEADER).exists():
            replace_file(folder / HEADER, _header(info).encode())
        whole_samples = recorded_samples(folder, len(info.channels)) * len(info.channels)
        self._samples = GrowingFile(folder / SAMPLES, whole_samples * _SAMPLE_TYPE.itemsize)
        earlier = whole_lines(folder / MARKERS)
        self._markers = GrowingFile(folder / MARKERS, len(earlier))
        self._marker_count = earlier.count(b"\nMk")
        self.files = (self._samples, self._markers)  # samples first, so no marker points past the end
        if not earlier:
            self._markers.append(_MARKERS_START.encode())
        if not self._marker_count:
            self.start_segment(0)

    def write(self, samples: NDArray[np.float32]) -> None:
        """`samples` is (n_samples, n_channels) in µV."""
        self._samples.append(samples.astype(_SAMPLE_TYPE, copy=False).tobytes())

    def mark(self, marker: Marker) -> None:
        length = max(1, round(marker.duration * self._sfreq))
        self._add_marker(f"Comment,{_field(marker.text)},{marker.sample + 1},{length},0")

    def start_segment(self, sample: int) -> None:
        """Note that `sample` does not follow on from the one before it."""
        self._add_marker(f"New Segment,,{sample + 1},1,0,{datetime.now(UTC):%Y%m%d%H%M%S%f}")

    def _add_marker(self, fields: str) -> None:
        self._marker_count += 1
        self._markers.append(f"Mk{self._marker_count}={fields}\n".encode(errors="replace"))


def _field(text: str) -> str:
    """The format has one entry a line, and spells a comma as backslash-1."""
    return " ".join(text.splitlines()).replace(",", r"\1")


def _header(info: SourceInfo) -> str:
    channels = "".join(
        f"Ch{number}={_field(name)},,1,{'n/a' if kind == 'stim' else 'µV'}\n"
        for number, (name, kind) in enumerate(zip(info.channels, info.kinds, strict=True), start=1)
    )
    return f"""\
Brain Vision Data Exchange Header File Version 1.0

[Common Infos]
Codepage=UTF-8
DataFile={SAMPLES}
MarkerFile={MARKERS}
DataFormat=BINARY
DataOrientation=MULTIPLEXED
NumberOfChannels={len(info.channels)}
SamplingInterval={1e6 / float(info.sfreq)!r}

[Binary Infos]
BinaryFormat=IEEE_FLOAT_32

[Channel Infos]
{channels}
[Comment]
Recorded by affectstream
simulated={int(info.simulated)}
kinds={",".join(info.kinds)}
"""
