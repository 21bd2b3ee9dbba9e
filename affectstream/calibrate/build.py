"""Measure the labelled stretches of recordings, which makes a calibration."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace

from affectstream.calibrate.identity import repeated
from affectstream.calibrate.labelling import choose_labels
from affectstream.calibrate.store import Calibration
from affectstream.clips.clip import Clip
from affectstream.clips.measuring import channel_notes, columns_of, make_extractor, usable_channels
from affectstream.clips.placing import WindowPlacer
from affectstream.clips.takes import Take
from affectstream.clips.windows import WindowTable
from affectstream.errors import UserError
from affectstream.features.channels import MIN_CHANNELS
from affectstream.recordings.file_source import FileSource
from affectstream.recordings.source import Source, SourceInfo
from affectstream.settings.features import FeatureSettings
from affectstream.settings.schema import Settings
from affectstream.text.phrases import list_names


@dataclass(frozen=True)
class Part:
    """One recording of a calibration. It is opened only while it is measured, as some fill the memory."""

    open: Callable[[], FileSource]
    info: SourceInfo
    take: Take


@dataclass(frozen=True)
class Built:
    calibration: Calibration
    clips: list[Clip]  # with the recordings laid end to end
    seconds: float
    notes: list[str]


def build_calibration(
    parts: Sequence[Part], settings: Settings, channels: Sequence[str] | None = None
) -> Built:
    """Clips are numbered through all the parts. `channels` defaults to the EEG channels that they share."""
    features = settings.features
    notes = [f"{part.info.name}: {note}" for part in parts for note in part.info.notes]
    notes += [note for part in parts for note in (*channel_notes(part.info, features), *part.take.notes)]
    channels = tuple(channels or _shared_channels(parts, features, notes))
    labels, remarks = choose_labels(
        [clip for part in parts for clip in part.take.clips], settings.calibration.labels_from
    )
    rows: list[tuple] = []
    clips, seconds = [], 0.0
    for part in parts:
        wanted = [clip for clip in part.take.clips if clip.kind == "baseline" or clip.number in labels]
        with closing(part.open()) as source:
            own = list(_measure(source, replace(part.take, clips=wanted), channels, features))
            _check_new(part.info.name, WindowTable.stack(channels, own), WindowTable.stack(channels, rows))
            rows += [(seconds + onset, *rest) for onset, *rest in own]
            clips += [_shifted(clip, seconds, part.info.name) for clip in part.take.clips]
            seconds += source.n_samples / source.info.sfreq
    simulated = any(part.info.simulated for part in parts)
    calibration = Calibration(WindowTable.stack(channels, rows), labels, features, simulated)
    notes += [*remarks, *_check_classes(calibration, clips)]
    return Built(calibration, clips, seconds, list(dict.fromkeys(notes)))


def _shared_channels(parts: Sequence[Part], settings: FeatureSettings, notes: list[str]) -> list[str]:
    montages = [usable_channels(part.info, settings) for part in parts]
    shared = [name for name in montages[0] if all(name in montage for montage in montages)]
    if len(shared) < MIN_CHANNELS:
        raise UserError(
            f"The recordings have {len(shared)} EEG channels in common, and {MIN_CHANNELS} are needed. "
            "Give recordings from one cap."
        )
    if others := sorted({name for montage in montages for name in montage} - set(shared)):
        notes.append(f"Left out, as not in every recording: {list_names(others)}.")
    return shared


def _shifted(clip: Clip, seconds: float, file: str) -> Clip:
    end = None if clip.end is None else clip.end + seconds
    return replace(clip, onset=clip.onset + seconds, end=end, stimulus=clip.stimulus or file)


def _measure(
    source: Source, take: Take, channels: Sequence[str], settings: FeatureSettings
) -> Iterator[tuple]:
    """Yield a row of `WindowTable` for each window that a live run would learn from in these clips."""
    sfreq = source.info.sfreq
    extractor, columns = make_extractor(source.info, columns_of(source.info, channels), settings)
    placer = WindowPlacer(sfreq)
    last = max((clip.end or 0.0 for clip in take.clips), default=0.0)
    count = origin = 0
    while count / sfreq <= last + 1 and (chunk := source.read(0.0)) is not None:
        if chunk.gap is not None:
            extractor.reset()
            origin = count
        count += len(chunk.samples)
        for window in extractor.push_windows(chunk.samples[:, columns]):
            start = origin + window.start
            place = placer.place(start, origin + window.stop, take.clips, take.spoilt)
            if place.clip and place.fresh:
                artefact = window.artefact or place.spoilt
                yield start / sfreq, place.number, window.band_entropy, window.faults, artefact


def _check_new(name: str, own: WindowTable, earlier: WindowTable) -> None:
    if len(own) and len(earlier) and repeated(own, earlier).mean() > 0.5:
        raise UserError(
            f"The EEG of {name} is given twice, so its clips would check themselves. Give it once."
        )


def _check_classes(calibration: Calibration, clips: Sequence[Clip]) -> list[str]:
    """Refuse fewer than two classes, and say which labels and clips gave no window."""
    window, notes = calibration.features.window, []
    if short := sorted(set(calibration.labels) - set(calibration.windows.clips.tolist())):
        lengths = [(clip.end or 0.0) - clip.onset for clip in clips if clip.number in short]
        fits = int(min(lengths) + 0.01)
        cure = f" With --window {fits} they would be." if 1 <= fits < window else ""
        notes.append(
            f"Shorter than a {window} s window, so not used: clip {list_names(map(str, short))}.{cure}"
        )
    lost = sorted(set(calibration.labels.values()) - set(calibration.classes))
    if spoilt := [label for label in lost if label in calibration.rejected]:
        faults = "; ".join(sorted(set(calibration.bad_channels.values())))
        cause = f"channels {faults}" if faults else "faulty, or marked as bad"
        notes.append(f"Every window of {list_names(spoilt)} was an artefact ({cause}).")
    if len(calibration.classes) < 2:
        found = f"only one class, {calibration.classes[0]}" if calibration.classes else "no usable window"
        remedy = " ".join(notes) or "Add clips with another label."
        raise UserError(f"A calibration needs at least two classes, and this has {found}. {remedy}")
    return [*notes, f"Not in the calibration: {list_names(lost)}."] if lost else notes
