"""Breaks in discontinuous EDF+ and BDF+ files, which MNE joins without a word."""

import re
from bisect import bisect_right
from collections.abc import Iterator
from pathlib import Path

from affectstream.stream.files.recording import damaged
from affectstream.stream.source import Marker
from affectstream.text.decode import decode_field

_ANNOTATION = re.compile(rb"([+-]\d{1,12}(?:\.\d*)?)(?:\x15(\d{1,12}(?:\.\d*)?))?\x14([^\0]*)")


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
        n_signals, width = int(decode_field(header[252:])), 3 if header[0] == 0xFF else 2
        fields = file.read(256 * n_signals)
        is_text = [b"Annotations" in fields[16 * n : 16 * n + 16] for n in range(n_signals)]
        sizes = [width * int(decode_field(fields[216 * n_signals + 8 * n :][:8])) for n in range(n_signals)]
        spans = [slice(sum(sizes[:n]), sum(sizes[: n + 1])) for n in range(n_signals) if is_text[n]]
        while spans and len(record := file.read(sum(sizes))) == sum(sizes) > 0:
            yield b"\0".join(record[span] for span in spans)
