"""Find LSL streams, and choose the one that the user means."""

import difflib
import socket
import time
from collections.abc import Sequence
from ctypes import c_double, c_void_p
from dataclasses import dataclass, field
from typing import Any, Self

from affectstream.errors import UserError
from affectstream.stream.lsl.library import binding, configure, lib, to_text
from affectstream.stream.network import describe_reach

_FORMATS = ("undefined", "float32", "float64", "string", "int32", "int16", "int8", "int64")
_MARKER_TYPES = ("marker", "event", "annotation", "trigger", "stim")
_MOST_STREAMS = 1024
_FORGET_AFTER = 3.0  # seconds without an answer
_STRAGGLERS = 0.2  # seconds for the other answers to one query
_POLL = 0.02

own_streams: set[str] = set()  # the uid of each outlet of this process


@dataclass(frozen=True)
class Stream:
    """What a stream tells a search. Its channels' names take an inlet."""

    name: str
    type: str
    n_channels: int
    sfreq: float
    format: str
    source_id: str
    host: str
    uid: str
    handle: Any = field(compare=False, repr=False)

    @property
    def is_markers(self) -> bool:
        return self.type.lower().startswith(_MARKER_TYPES)

    @property
    def is_eeg(self) -> bool:
        """mne-lsl's player leaves the type empty when its channels are of several kinds."""
        return self.format != "string" and self.sfreq > 0 and self.type.lower() in ("eeg", "exg", "")

    @property
    def is_local(self) -> bool:
        return self.host.lower() == socket.gethostname().lower()

    @property
    def aliases(self) -> tuple[str, ...]:
        """Every way to ask for it, the handiest first."""
        return tuple(filter(None, (self.name, self.source_id, f"{self.name}@{self.host}", self.uid[:8])))


class Search:
    """Keeps looking in liblsl's own thread. mne-lsl's `resolve_streams` would merge look-alikes."""

    def __init__(self) -> None:
        configure()
        self._resolver = c_void_p(lib.lsl_create_continuous_resolver(c_double(_FORGET_AFTER)))
        if not self._resolver:
            raise UserError("LSL could not start a search.\nRun `affectstream doctor`.")

    def streams(self) -> list[Stream]:
        handles = (c_void_p * _MOST_STREAMS)()
        count = lib.lsl_resolver_results(self._resolver, handles, _MOST_STREAMS)
        found = (_describe(handle) for handle in handles[: max(count, 0)] if handle)
        return sorted((stream for stream in found if stream), key=lambda stream: (stream.name, stream.uid))

    def choose(self, wanted: str | None, timeout: float) -> Stream:
        """Wait for the stream called `wanted`, or else for the only EEG stream."""
        deadline = time.monotonic() + timeout
        while not _matching(self.streams(), wanted) and time.monotonic() < deadline:
            time.sleep(_POLL)
        time.sleep(_STRAGGLERS)
        streams = self.streams()
        matches = _matching(streams, wanted)
        if not matches:
            raise UserError(_not_found(streams, wanted))
        if len(matches) > 1:
            which = f"streams answer to {wanted!r}" if wanted else "EEG streams are in reach"
            options = " or ".join(f'--stream "{unique_alias(stream, streams)}"' for stream in matches)
            raise UserError(f"{len(matches)} {which}; `affectstream streams` lists them.\nChoose: {options}.")
        return matches[0]

    def close(self) -> None:
        if self._resolver:
            lib.lsl_destroy_continuous_resolver(self._resolver)
            self._resolver = c_void_p()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def list_streams(seconds: float) -> list[Stream]:
    with Search() as search:
        time.sleep(seconds)
        return search.streams()


def unique_alias(stream: Stream, streams: Sequence[Stream]) -> str:
    """The handiest value of `--stream` that means this stream alone."""
    return next((name for name in stream.aliases if _matching(streams, name) == [stream]), stream.uid[:8])


def _matching(streams: Sequence[Stream], wanted: str | None) -> list[Stream]:
    if wanted is None:
        return [stream for stream in streams if stream.is_eeg]
    named = [stream for stream in streams if wanted in stream.aliases]
    return [stream for stream in named if stream.is_eeg] or named


def _not_found(streams: Sequence[Stream], wanted: str | None) -> str:
    what = f"No LSL stream named {wanted!r} was found" if wanted else "No EEG stream was found on LSL"
    others = [stream for stream in streams if stream.uid not in own_streams]
    sampled = [one for one in others if one.sfreq > 0 and one.format != "string" and not one.is_markers]
    if sampled:
        return f"{what}. In reach, for --stream: {_names(sampled, wanted)}.\n{describe_reach()}"
    only = f" (only {_names(others, wanted)}, with no EEG)" if others else ""
    return f"{what}{only}. Start the amplifier's LSL program, or a replay.\n{describe_reach()}"


def _names(streams: Sequence[Stream], wanted: str | None) -> str:
    names = {stream.name for stream in streams}
    nearest = difflib.get_close_matches(wanted or "EEG", names, n=8, cutoff=0)
    return ", ".join(map(repr, nearest)) + (", ..." if len(names) > len(nearest) else "")


def _describe(pointer: int) -> Stream | None:
    address = c_void_p(pointer)
    code = lib.lsl_get_channel_format(address)
    if not 0 < code < len(_FORMATS):
        lib.lsl_destroy_streaminfo(address)
        return None
    return Stream(
        name=to_text(lib.lsl_get_name(address)),
        type=to_text(lib.lsl_get_type(address)),
        n_channels=lib.lsl_get_channel_count(address),
        sfreq=lib.lsl_get_nominal_srate(address),
        format=_FORMATS[code],
        source_id=to_text(lib.lsl_get_source_id(address)),
        host=to_text(lib.lsl_get_hostname(address)),
        uid=to_text(lib.lsl_get_uid(address)),
        handle=_Handle(pointer),
    )


class _Handle(binding.stream_info._BaseStreamInfo):
    """Owns liblsl's record of a stream. An inlet reads these two fields, which mne-lsl takes for UTF-8."""

    name = stype = ""
