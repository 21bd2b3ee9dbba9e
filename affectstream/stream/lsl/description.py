"""What an EEG stream says about itself, with the user's settings laid over it."""

from collections.abc import Sequence
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from affectstream.errors import UserError
from affectstream.features.channels import channel_kinds
from affectstream.recordings.layouts import TRIGGER, given_labels
from affectstream.recordings.limits import MAX_CHANNELS, MAX_SFREQ
from affectstream.recordings.source import SourceInfo
from affectstream.settings.source import SourceSettings
from affectstream.stream.lsl.discovery import Stream


@dataclass(frozen=True)
class Description:
    info: SourceInfo
    units: tuple[str, ...]  # as declared, one per channel
    resolution: float | None  # µV per count, where the stream tells
    is_integer: bool
    is_ours: bool  # sent by `publish`
    link_port: int | None
    overridden: tuple[object, ...]  # the declared rate and labels, where a setting replaces them


def check_readable(stream: Stream, settings: SourceSettings) -> None:
    sfreq = settings.sfreq or stream.sfreq
    if stream.format == "string" or stream.is_markers:
        raise UserError(
            f"{stream.name!r} carries markers or text, not EEG.\n"
            "Name the EEG with --stream and the markers with --markers."
        )
    if not sfreq > 0:
        raise UserError(f"{stream.name!r} declares no sampling rate.\nIf it is EEG, give one with --sfreq.")
    if not 0 < stream.n_channels <= MAX_CHANNELS or max(sfreq, stream.sfreq) > MAX_SFREQ:
        raise UserError(
            f"{stream.name!r} has {stream.n_channels} channels at {sfreq:g} Hz; the limits are "
            f"{MAX_CHANNELS} and {MAX_SFREQ:g} Hz.\nChoose another stream with --stream."
        )


def describe(stream: Stream, desc: Element, settings: SourceSettings) -> Description:
    declared, types, units = (
        channel_field(desc, stream.n_channels, *tags) for tags in (("label", "name"), ("type",), ("unit",))
    )
    resolution = _number(desc.findtext("settings/Resolusion") or desc.findtext("settings/Resolution"))
    is_integer = stream.format.startswith("int")
    trigger_last = is_integer and resolution is not None  # Neuroscan's LSL program for SCAN
    notes: tuple[str, ...] = ()
    if settings.channels:
        labels = given_labels(settings.channels, stream.n_channels, trigger_last=trigger_last)
    else:
        labels, notes = _fill_labels(declared, trigger_last)
        if any(declared):  # among named channels, a nameless one is hardly an electrode
            types = [kind or ("" if label else "misc") for label, kind in zip(declared, types, strict=True)]
    info = SourceInfo(
        name=stream.name,
        sfreq=settings.sfreq or stream.sfreq,
        channels=_distinct(labels),
        kinds=channel_kinds(labels, types),
        origin="lsl",
        simulated=desc.findtext("affectstream/simulated") == "1",
        notes=notes,
    )
    port = (
        _number(desc.findtext("affectstream/link")) if desc.findtext("affectstream/version") == "1" else None
    )
    link_port = int(port) if port and port < 65536 and stream.is_local else None
    overridden = (settings.sfreq and stream.sfreq, settings.channels and declared)
    return Description(info, tuple(units), resolution, is_integer, port is not None, link_port, overridden)


def channel_field(desc: Element, n_channels: int, *tags: str) -> list[str]:
    """For each channel, the text of the first of `tags` that it has."""
    texts = [
        next(filter(None, ((channel.findtext(tag) or "").strip() for tag in tags)), "")
        for channel in desc.findall("channels/channel")[:n_channels]
    ]
    return texts + [""] * (n_channels - len(texts))


def _fill_labels(declared: Sequence[str], trigger_last: bool) -> tuple[tuple[str, ...], tuple[str, ...]]:
    labels = [label or f"Ch{number}" for number, label in enumerate(declared, 1)]
    if trigger_last and not declared[-1]:
        labels[-1] = TRIGGER
    missing = sum(not label for label in declared)
    if not missing:
        return tuple(labels), ()
    effect = "are left out" if any(declared) else "are numbered and taken for EEG"
    note = f"{missing} of {len(labels)} channels have no label, so they {effect}. Name them with --channels."
    return tuple(labels), (note,)


def _distinct(labels: Sequence[str]) -> tuple[str, ...]:
    return tuple(
        f"{label}#{column + 1}" if label in labels[:column] else label for column, label in enumerate(labels)
    )


def _number(text: str | None) -> float | None:
    try:
        number = float((text or "").replace(",", "."))
    except ValueError:
        return None
    return number if 0 < number < float("inf") else None
