"""Choose a source's channels, and make the extractor that measures them."""

from collections.abc import Mapping, Sequence

from affectstream.clips.placing import STEP
from affectstream.features.channels import canonical_name, eeg_channels
from affectstream.features.extractor import FeatureExtractor
from affectstream.features.reference import input_columns
from affectstream.recordings.source import SourceInfo
from affectstream.settings.features import FeatureSettings
from affectstream.text.phrases import list_names


def usable_channels(info: SourceInfo, settings: FeatureSettings) -> dict[str, int]:
    """Map the canonical name of each EEG channel that is neither excluded nor marked bad to its column."""
    return eeg_channels(info.channels, info.kinds, (*settings.exclude, *info.bads))


def channel_notes(info: SourceInfo, settings: FeatureSettings) -> list[str]:
    notes = [f"Marked as bad, so left out: {list_names(info.bads)}."] if info.bads else []
    present = set(map(canonical_name, info.channels))
    if absent := [name for name in settings.exclude if canonical_name(name) not in present]:
        notes.append(f"{info.name} has no channel {list_names(absent)} to exclude.")
    return notes


def columns_of(info: SourceInfo, channels: Sequence[str]) -> dict[str, int]:
    """Find channels that were chosen earlier, perhaps by an earlier release, and leave out any not there."""
    known = {canonical_name(label): column for column, label in reversed(list(enumerate(info.channels)))}
    known |= {f"{canonical_name(label)}#{column + 1}": column for column, label in enumerate(info.channels)}
    return {name: known[canonical_name(name)] for name in channels if canonical_name(name) in known}


def make_extractor(
    info: SourceInfo, channels: Mapping[str, int], settings: FeatureSettings
) -> tuple[FeatureExtractor, list[int]]:
    """Return the extractor, and the source's columns to give it: `channels`, then any other reference."""
    columns = input_columns(info.channels, channels.values(), settings.reference)
    extractor = FeatureExtractor(
        info.sfreq,
        len(channels),
        channels=tuple(channels),
        window=settings.window,
        step=STEP,
        reference=settings.reference,
    )
    return extractor, columns
