"""Measure the labelled stretches of recordings, which makes a calibration."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace

from affectstream.calibrate.store import Calibration
from affectstream.clips.takes import Take
from affectstream.clips.tracker import Span
from affectstream.clips.windows import REST, WindowTable
from affectstream.errors import UserError
from affectstream.features.channels import MIN_CHANNELS, eeg_channels
from affectstream.features.extractor import FeatureExtractor, Window
from affectstream.recordings.file_source import FileSource
from affectstream.recordings.source import Source, SourceInfo
from affectstream.settings.schema import Settings
from affectstream.text.phrases import list_names


@dataclass(frozen=True)
class Built:
    calibration: Calibration
    spans: list[Span]  # with the recordings laid end to end
    seconds: float
    source: SourceInfo  # of the first recording
    notes: list[str]


def build_calibration(
    takes: Sequence[Take], settings: Settings, channels: Sequence[str] | None = None
) -> Built:
    """`channels` defaults to the EEG channels that all the recordings have."""
    infos = [_describe(take, settings) for take in takes]
    notes = [
        f"{take.path.name}: {note}" for take, info in zip(takes, infos, strict=True) for note in info.notes
    ]
    notes += [note for take in takes for note in take.notes]
    channels = tuple(channels or _shared_channels(infos, settings, notes))
    rows: list[tuple] = []
    spans, seconds = [], 0.0
    for take in takes:
        with closing(FileSource(take.path, settings.files)) as source:
            for span, onset, window in _measure(source, take.spans, channels, settings):
                clip = span.number if span.kind == "clip" else REST
                rows.append((seconds + onset, clip, window.band_entropy, window.faults, window.artefact))
            spans += [_shifted(span, seconds, take.path.name) for span in take.spans]
            seconds += source.n_samples / source.info.sfreq
    labels = {span.number: span.label for span in spans if span.kind == "clip" and span.label}
    simulated = any(info.simulated for info in infos)
    calibration = Calibration(WindowTable.stack(channels, rows), labels, settings.features, simulated)
    notes += _check_classes(calibration)
    return Built(calibration, spans, seconds, infos[0], notes)


def _describe(take: Take, settings: Settings) -> SourceInfo:
    with closing(FileSource(take.path, settings.files)) as source:
        return source.info


def _shared_channels(infos: Sequence[SourceInfo], settings: Settings, notes: list[str]) -> list[str]:
    montages = [eeg_channels(info.channels, info.kinds, settings.features.exclude) for info in infos]
    shared = [name for name in montages[0] if all(name in montage for montage in montages)]
    if len(shared) < MIN_CHANNELS:
        raise UserError(
            f"The recordings have {len(shared)} EEG channels in common, and {MIN_CHANNELS} are needed. "
            "Give recordings from one cap."
        )
    if others := sorted({name for montage in montages for name in montage} - set(shared)):
        notes.append(f"Left out, as not in every recording: {list_names(others)}.")
    return shared


def _shifted(span: Span, seconds: float, file: str) -> Span:
    end = None if span.end is None else span.end + seconds
    return replace(span, onset=span.onset + seconds, end=end, stimulus=span.stimulus or file)


def _measure(
    source: Source, spans: Sequence[Span], channels: Sequence[str], settings: Settings
) -> Iterator[tuple[Span, float, Window]]:
    """Yield each span's windows and their onsets. They start afresh with each span, and after a gap."""
    sfreq = source.info.sfreq
    known = eeg_channels(source.info.channels, ["eeg"] * len(source.info.channels))
    columns = [known[name] for name in channels]
    extractor = FeatureExtractor(sfreq, len(channels), channels=channels, window=settings.features.window)
    waiting = list(reversed(spans))
    chunk_start = used = origin = 0
    restart = True
    while waiting and (chunk := source.read(0.0)) is not None:
        chunk_stop = chunk_start + len(chunk.samples)
        restart |= chunk.gap is not None
        while waiting and (first := max(round(waiting[-1].onset * sfreq), chunk_start, used)) < chunk_stop:
            span = waiting[-1]
            end = round((span.end or 0.0) * sfreq)
            if restart:
                extractor.reset()
                origin, restart = first, False
            used = max(first, min(end, chunk_stop))
            for window in extractor.push_windows(
                chunk.samples[first - chunk_start : used - chunk_start, columns]
            ):
                yield span, (origin + window.start) / sfreq, window
            if end > chunk_stop:
                break
            waiting.pop()
            restart = True
        chunk_start = chunk_stop


def _check_classes(calibration: Calibration) -> list[str]:
    """Refuse fewer than two classes, and say which labels and clips gave no window."""
    window, notes = calibration.features.window, []
    if short := sorted(set(calibration.labels) - set(calibration.windows.clips.tolist())):
        notes.append(f"Shorter than a {window} s window, so not used: clip {list_names(map(str, short))}.")
    lost = sorted(set(calibration.labels.values()) - set(calibration.classes))
    if spoilt := [label for label in lost if label in calibration.rejected]:
        faults = "; ".join(sorted(set(calibration.bad_channels.values()))) or "faulty"
        notes.append(f"Every window of {list_names(spoilt)} was an artefact (channels {faults}).")
    if len(calibration.classes) < 2:
        found = f"only one class, {calibration.classes[0]}" if calibration.classes else "no usable window"
        remedy = " ".join(notes) or "Add clips with another label."
        raise UserError(f"A calibration needs at least two classes, and this has {found}. {remedy}")
    return [*notes, f"Not in the calibration: {list_names(lost)}."] if lost else notes
