"""The channels that an LSL stream describes, live or in an XDF file."""

from collections.abc import Sequence
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from affectstream.features.channels import channel_kinds
from affectstream.recordings.judging import kinds_by_unit
from affectstream.recordings.layouts import TRIGGER, given_labels
from affectstream.recordings.recording import unique_labels


@dataclass(frozen=True)
class StreamChannels:
    labels: tuple[str, ...]
    kinds: tuple[str, ...]
    declared: list[str]  # the labels, empty where the stream gives none
    types: tuple[str, ...]
    units: tuple[str, ...]
    resolution: float | None  # µV per count, where the stream tells
    notes: tuple[str, ...]


def stream_channels(desc: Element, n_channels: int, given: Sequence[str] | None = None) -> StreamChannels:
    """`desc` is the stream's description, and `given` the user's `channels` setting."""
    declared, types, units = (
        channel_field(desc, n_channels, *tags) for tags in (("label", "name"), ("type",), ("unit",))
    )
    # Neuroscan's program for SCAN sends counts, their size under this spelling, and the event channel last.
    resolution = positive_number(desc.findtext("settings/Resolusion") or desc.findtext("settings/Resolution"))
    trigger_last = resolution is not None
    notes: tuple[str, ...] = ()
    if given:
        labels, kinds = given_labels(given, n_channels, trigger_last=trigger_last), types
    else:
        labels, notes = _fill_labels(declared, trigger_last)
        # Among named channels, a nameless one is hardly an electrode.
        kinds = [
            kind or ("misc" if any(declared) and not label else "")
            for label, kind in zip(declared, types, strict=True)
        ]
    kinds_found = kinds_by_unit(channel_kinds(labels, kinds), units)
    return StreamChannels(
        _distinct(labels), kinds_found, declared, tuple(types), tuple(units), resolution, notes
    )


def channel_field(desc: Element, n_channels: int, *tags: str) -> list[str]:
    """For each channel, the text of the first of `tags` that it has."""
    texts = [
        next(filter(None, ((channel.findtext(tag) or "").strip() for tag in tags)), "")
        for channel in desc.findall("channels/channel")[:n_channels]
    ]
    return texts + [""] * (n_channels - len(texts))


def positive_number(text: str | None) -> float | None:
    try:
        number = float((text or "").replace(",", "."))
    except ValueError:
        return None
    return number if 0 < number < float("inf") else None


def _fill_labels(declared: Sequence[str], trigger_last: bool) -> tuple[tuple[str, ...], tuple[str, ...]]:
    labels = [label or f"Ch{number}" for number, label in enumerate(declared, 1)]
    if trigger_last and not declared[-1]:
        labels[-1] = TRIGGER
    missing = sum(not label for label in declared)
    if not missing:
        return tuple(labels), ()
    effect = "are left out" if any(declared) else "are numbered"
    note = f"{missing} of {len(labels)} channels have no label, so they {effect}. Name them with --channels."
    return tuple(labels), (note,)


def _distinct(labels: Sequence[str]) -> tuple[str, ...]:
    return unique_labels(
        f"{label}#{column + 1}" if label in labels[:column] else label for column, label in enumerate(labels)
    )
