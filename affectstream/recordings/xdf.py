"""XDF, as LabRecorder writes it: the EEG stream, with the markers of the marker streams."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from affectstream.errors import UserError
from affectstream.recordings.marker_streams import HELD_SECONDS, MarkerReader, companion_of, is_marker_type
from affectstream.recordings.recording import Recording, check_size
from affectstream.recordings.source import Marker
from affectstream.recordings.spool import SpooledSamples
from affectstream.recordings.stream_header import stream_channels
from affectstream.recordings.timing import nominal_rate
from affectstream.recordings.xdf_clock import StampClock
from affectstream.recordings.xdf_streams import XdfStream, choose_eeg, load_streams
from affectstream.settings.files import FileSettings, is_borrowed

_OURS = "affectstream:"
_LATE = 3.0  # seconds by which a recorder's writing may lag
_SAME_TIME = 0.01  # seconds; each recording of a stream has its own estimate of the clock


class _Mark(NamedTuple):
    time: float
    text: str
    duration: float
    stream: XdfStream


def read_xdf(path: Path, settings: FileSettings) -> Recording:
    streams, header, notes = load_streams(path)
    is_there = any(settings.stream in stream.aliases for stream in streams)
    wanted = None if is_borrowed(settings, "stream") and not is_there else settings.stream
    eeg = choose_eeg(path, streams, wanted, notes)
    sources, is_chosen = _marker_streams(streams, eeg, settings, notes)
    clock = StampClock(eeg, sources)
    sfreq = _rate(path, eeg, clock.rate, settings.sfreq, notes)
    check_size(path, eeg.values.n_channels, sfreq)
    channels = stream_channels(eeg.desc, eeg.values.n_channels)
    notes += [*clock.notes, *channels.notes]
    marks, problem = _marks(path, sources, clock, settings.marker_offset, notes)
    return Recording(
        path=path,
        format="XDF",
        sfreq=sfreq,
        channels=channels.labels,
        kinds=channels.kinds,
        types=channels.types,
        units=channels.units,
        resolution=channels.resolution,
        is_integer=eeg.values.dtype.kind == "i",
        n_samples=len(eeg.stamps),
        samples=SpooledSamples(eeg.values, np.ones(eeg.values.n_channels)),
        markers=_placed(_told_apart(_once(marks), settings, notes), clock, sfreq, notes),
        gaps=clock.gaps,
        started=_started(header.findtext("datetime")),
        notes=tuple(notes),
        simulated=eeg.desc.findtext("affectstream/simulated") == "1",
        marker_sources=tuple(dict.fromkeys(stream.name for stream in streams if not stream.is_signal)),
        markers_chosen=is_chosen,
        marker_problem=problem,
    )


def _rate(path: Path, eeg: XdfStream, measured: float, given: float | None, notes: list[str]) -> float:
    if given:
        return given
    if not (eeg.sfreq or measured):
        raise UserError(f"{path.name}: the stream declares no sampling rate.\nGive it with --sfreq.")
    if not eeg.sfreq:
        notes.append(
            f"The stream declares no sampling rate; its time stamps give {nominal_rate(measured):g} Hz."
        )
    elif measured and abs(measured / eeg.sfreq - 1) > 0.02:
        notes.append(
            f"The stream declares {eeg.sfreq:g} Hz, but its time stamps give {measured:.4g} Hz. "
            "If they are right, give --sfreq."
        )
    return eeg.sfreq or nominal_rate(measured)


def _marker_streams(
    streams: list[XdfStream], eeg: XdfStream, settings: FileSettings, notes: list[str]
) -> tuple[list[XdfStream], bool]:
    """The streams to take markers from, and whether the user named them."""
    if (settings.markers or "").lower() == "none":
        return [], False
    others = [stream for stream in streams if not stream.is_signal or stream.name != eeg.name]
    if named := [stream for stream in others if settings.markers in stream.aliases]:
        return [one for one in named if not one.is_signal] or named, True
    amplifiers = {
        stream.name for stream in others if stream.is_signal and stream.about("type").lower() == "eeg"
    }
    sources = []
    for stream in others:
        if stream.is_signal:
            if not stream.sfreq and stream.values.n_channels <= 3:
                notes.append(f"If the stream {stream.name!r} holds markers, name it with --markers.")
        elif stream.about("source_id").startswith(_OURS) and not is_marker_type(stream.about("type")):
            continue  # a readout, which would pass for the truth
        elif companion_of(stream.name) in amplifiers:
            notes.append(f"{stream.name!r} is another EEG's, and was left out; see --markers.")
        else:
            sources.append(stream)
    return sources, False


def _marks(
    path: Path, sources: list[XdfStream], clock: StampClock, offset: float | None, notes: list[str]
) -> tuple[list[_Mark], str | None]:
    """Return the marks on the EEG's clock, and the problem with any that are on another."""
    marks: list[_Mark] = []
    problem = None
    all_times = [clock.marker_times(stream) for stream in sources]
    strays = [clock.is_on_another_clock(times) for times in all_times]
    for stream, times, is_stray in zip(sources, all_times, strays, strict=True):
        if offset is not None:
            times = times + offset * (is_stray or not any(strays))
        elif (proven := clock.proven_offset(stream, times)) is None or abs(proven) < _LATE:
            pass
        elif not is_stray:  # a sender that delivers late would look the same
            notes.append(
                f"By the order in which they were written, the markers of {stream.name!r} may be on another "
                f"clock. They were left as stamped; if they are wrong, give --marker-offset {proven:.1f}."
            )
        else:
            times = times + proven
            notes.append(
                f"{stream.name!r} and the EEG are on different clocks. They were matched, to about a second, "
                f"by the order in which they were written, which gives --marker-offset {proven:.3f}."
            )
        if clock.is_on_another_clock(times):
            problem = problem or _clocks_differ(path, stream, clock)
        else:
            marks += _events(stream, times)
    return sorted(marks, key=lambda mark: mark.time), problem


def _clocks_differ(path: Path, stream: XdfStream, clock: StampClock) -> str:
    remedy = "Give the seconds to add to the markers' times with --marker-offset"
    if len(stream.clock_times) and abs(stream.clock_times[0] - stream.stamps[0]) < 86_400:
        remedy += f" ({clock.times[0] - stream.clock_times[0]:.3f} if the EEG began with the recording)"
    return (
        f"In {path.name}, the clocks differ: the EEG starts at {clock.times[0]:.3f} s and the markers of "
        f"{stream.name!r} at {stream.stamps[0]:.3f} s, so they were left out.\n{remedy}."
    )


def _events(stream: XdfStream, times: NDArray[np.float64]) -> Iterator[_Mark]:
    reader = MarkerReader(stream.about("channel_format"), stream.about("type"), stream.sfreq, stream.labels)
    rows = stream.values.read(0, len(times)) if stream.is_signal else stream.values
    wanted = np.isfinite(times)
    if reader.is_sampled and isinstance(rows, np.ndarray):  # of a rest, the first sample says all
        idle = np.count_nonzero(rows, axis=1) == 0
        wanted[1:] &= ~(idle[1:] & idle[:-1] & (np.diff(times) < HELD_SECONDS))
    for index in np.flatnonzero(wanted).tolist():
        for text, duration in reader.read(rows[index], times[index]):
            yield _Mark(float(times[index]), text, duration, stream)


def _once(marks: list[_Mark]) -> list[_Mark]:
    """A marker stream may have been recorded twice."""
    kept = []
    last: dict[tuple[str, str], _Mark] = {}
    for mark in marks:
        before = last.get((mark.stream.name, mark.text))
        if not (before and before.stream is not mark.stream and mark.time - before.time < _SAME_TIME):
            kept.append(mark)
            last[mark.stream.name, mark.text] = mark
    return kept


def _told_apart(marks: list[_Mark], settings: FileSettings, notes: list[str]) -> list[_Mark]:
    """Put its stream's name before a number where two streams send the same, or `[markers]` has it so."""
    coded = {
        (mark.stream.name, mark.text) for mark in marks if mark.stream.about("channel_format") != "string"
    }
    senders = Counter(text for _, text in coded)
    shared = {name for name, text in coded if senders[text] > 1}
    if shared:
        notes.append(
            "Several marker streams send the same numbers, so each has its stream's name; see --markers."
        )
    named = {code.rpartition("/")[0].lower() for code in getattr(settings, "codes", ()) if "/" in code}
    return [
        mark._replace(text=f"{name}/{mark.text}")
        if ((name := mark.stream.name), mark.text) in coded and (name in shared or name.lower() in named)
        else mark
        for mark in marks
    ]


def _placed(marks: list[_Mark], clock: StampClock, sfreq: float, notes: list[str]) -> tuple[Marker, ...]:
    times = np.array([mark.time for mark in marks])
    samples = np.searchsorted(clock.times, times - 0.5 / sfreq)
    is_inside = (times >= clock.times[0] - 1 / sfreq) & (times <= clock.times[-1] + 1.5 / sfreq)
    late = clock.times[np.minimum(samples, len(clock.times) - 1)] - times > 2 / sfreq
    if moved := np.count_nonzero(is_inside & late & np.isin(samples, list(clock.gaps))):
        notes.append(f"Markers that came during a break were put at its end: {moved}.")
    return tuple(
        Marker(int(sample) if inside else -1, mark.text, mark.duration)
        for mark, sample, inside in zip(marks, samples, is_inside, strict=True)
    )


def _started(text: str | None) -> datetime | None:
    with suppress(ValueError):
        return datetime.fromisoformat((text or "").strip())
    return None
