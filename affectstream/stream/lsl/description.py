"""What an EEG stream says about itself, with the user's settings laid over it."""

from dataclasses import dataclass
from xml.etree.ElementTree import Element

from affectstream.errors import UserError
from affectstream.recordings.limits import MAX_CHANNELS, MAX_SFREQ
from affectstream.recordings.source import SourceInfo
from affectstream.recordings.stream_header import channel_field, positive_number, stream_channels
from affectstream.settings.source import SourceSettings
from affectstream.stream.lsl.discovery import Stream

__all__ = ["Description", "channel_field", "check_readable", "describe"]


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
    channels = stream_channels(desc, stream.n_channels, settings.channels)
    info = SourceInfo(
        name=stream.name,
        sfreq=settings.sfreq or stream.sfreq,
        channels=channels.labels,
        kinds=channels.kinds,
        origin="lsl",
        simulated=desc.findtext("affectstream/simulated") == "1",
        notes=channels.notes,
    )
    port = (
        positive_number(desc.findtext("affectstream/link"))
        if desc.findtext("affectstream/version") == "1"
        else None
    )
    link_port = int(port) if port and port < 65536 and stream.is_local else None
    overridden = (settings.sfreq and stream.sfreq, settings.channels and channels.declared)
    is_integer = stream.format.startswith("int")
    return Description(
        info, channels.units, channels.resolution, is_integer, port is not None, link_port, overridden
    )
