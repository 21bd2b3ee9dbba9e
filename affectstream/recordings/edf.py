"""What MNE does not report about an EDF or BDF file: breaks, and channels of different rates."""

import re
from bisect import bisect_right
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from affectstream.features.channels import channel_kind
from affectstream.recordings.recording import damaged
from affectstream.recordings.source import Marker
from affectstream.text.decode import decode_field

_ANNOTATION = re.compile(rb"([+-]\d{1,12}(?:\.\d*)?)(?:\x15(\d{1,12}(?:\.\d*)?))?\x14([^\0]*)")


def has_slow_eeg(path: Path) -> bool:
    """Whether an EEG channel has a lower sampling rate than another channel."""
    with path.open("rb") as file:
        signals = [signal for signal in _signals(file) if "Annotations" not in signal[0]]
    fastest = max((count for _, count in signals), default=0)
    return any(count < fastest and channel_kind(label) == "eeg" for label, count in signals)


def edf_timeline(
    path: Path, n_samples: int, sfreq: float
) -> tuple[tuple[Marker, ...], dict[int, float]] | None:
    """Return the markers and the gaps, or None for a continuous file."""
    starts, events = [], []
    for record in _annotation_records(path):
        if not (found := _ANNOTATION.findall(record)):
            raise damaged(path, "one of its records has no time")
        starts.append(float(found[0][0]))
        for onset, duration, texts in found:
            events += [(float(onset), float(duration or 0), text) for text in texts.split(b"\x14") if text]
    if not starts:
        return None
    length = n_samples // len(starts)
    lost = {n * length: starts[n] - starts[n - 1] - length / sfreq for n in range(1, len(starts))}

    def sample_at(onset: float) -> int:
        record = max(0, bisect_right(starts, onset) - 1)
        return record * length + min(length, round((onset - starts[record]) * sfreq))

    markers = tuple(Marker(sample_at(onset), decode_field(text), seconds) for onset, seconds, text in events)
    return markers, {sample: seconds for sample, seconds in lost.items() if seconds > 1 / sfreq}


def _annotation_records(path: Path) -> Iterator[bytes]:
    """The annotation channels' bytes in each whole data record. MNE has already checked the header."""
    with path.open("rb") as file:
        header = file.read(256)
        if header[193:197] != b"DF+D":
            return
        width = 3 if header[0] == 0xFF else 2
        labels, counts = zip(*_signals(file), strict=True)
        sizes = [width * count for count in counts]
        spans = [
            slice(sum(sizes[:n]), sum(sizes[: n + 1]))
            for n in range(len(sizes))
            if "Annotations" in labels[n]
        ]
        while spans and len(record := file.read(sum(sizes))) == sum(sizes) > 0:
            yield b"\0".join(record[span] for span in spans)


def _signals(file: BinaryIO) -> list[tuple[str, int]]:
    """Each channel's label, and its samples in one record. Leaves the file at the first record."""
    file.seek(252)
    n_signals = int(decode_field(file.read(4)))
    fields = file.read(256 * max(0, n_signals))
    counts = fields[216 * n_signals :]
    return [
        (decode_field(fields[16 * n : 16 * n + 16]), int(decode_field(counts[8 * n : 8 * n + 8])))
        for n in range(n_signals)
    ]
