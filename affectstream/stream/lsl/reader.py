"""Read EEG from an LSL stream, and find it again when it has gone."""

import time
from collections import deque
from contextlib import closing
from dataclasses import replace

import numpy as np

from affectstream.errors import UserError
from affectstream.recordings.source import Chunk, SourceInfo
from affectstream.recordings.triggers import MARKER_INDEX, TriggerDecoder
from affectstream.settings.source import SourceSettings
from affectstream.stream.connection import match_columns
from affectstream.stream.lsl.amplitude import LOOK_SECONDS, UnitScaler
from affectstream.stream.lsl.clock import FIRST_CORRECTION
from affectstream.stream.lsl.description import Description, check_readable, describe
from affectstream.stream.lsl.discovery import Search, Stream
from affectstream.stream.lsl.feeds import LinkedFeed, PlainFeed
from affectstream.stream.lsl.inlet import Inlet
from affectstream.stream.lsl.redial import Spare

_QUIET = 1.0  # seconds without a sample
_SUSPECT = 2.0  # seconds without one, after which the connection may be dead
_SAME_CLOCK = 1.0  # seconds


class LslConnector:
    """Connects to one stream, and later to whichever takes its place."""

    def __init__(self, search: Search, stream: Stream, settings: SourceSettings) -> None:
        self._search, self._stream, self._settings = search, stream, settings
        self.correction: float | None = None  # of the clock of the stream's computer
        self._overridden: tuple[object, ...] = ()
        # A namesake that ran beside ours is another amplifier, and must never stand in for it.
        rivals = [other for other in search.streams() if other.name == stream.name and other != stream]
        self._rival_uids = {other.uid for other in rivals}
        self._rival_ids = {other.source_id for other in rivals} - {stream.source_id}

    def __call__(self, first: SourceInfo | None) -> "LslConnection":
        """`first` describes the connection that was lost."""
        failure: Exception = ConnectionError(f"{self._stream.name} is not there")
        for stream in [self._stream] if first is None else self._candidates():
            try:
                self._check_computer(stream)
                connection = LslConnection(stream, self._settings, first, self)
            except OSError as error:
                failure = error
            else:
                self._stream = stream
                return connection
        raise failure

    def check_overridden(self, description: Description) -> None:
        """--sfreq and --channels were given for the stream as it was, and would hide a change."""
        self._overridden = self._overridden or description.overridden
        if description.overridden != self._overridden:
            raise UserError(
                f"{self._stream.name!r} came back declaring another rate or other channels.\n"
                "Restore its settings, and the session goes on."
            )

    def is_replaced(self) -> bool:
        """A pulled cable closes no connection; the sign is a successor that answers while ours does not."""
        candidates = self._candidates()
        return bool(candidates) and self._stream not in candidates

    def in_reach(self) -> list[Stream]:
        streams = self._search.streams()
        if self._stream not in streams:
            self._search.look_again()
        return streams

    def _check_computer(self, stream: Stream) -> None:
        """Cloned computers share a name, and one computer can change its address. But its clock runs on."""
        if stream == self._stream or set(stream.addresses) & set(self._stream.addresses):
            return
        with closing(Inlet(stream)) as inlet:
            correction = inlet.correction(FIRST_CORRECTION)
        if correction is not None and self.correction is not None:
            if abs(correction - self.correction) < _SAME_CLOCK:
                return
            self._rival_uids.add(stream.uid)
        raise ConnectionError(f"this {stream.name} is on another computer")

    def _candidates(self) -> list[Stream]:
        ours = self._stream
        streams = [
            stream
            for stream in self.in_reach()
            if (stream.name, stream.host, stream.is_markers) == (ours.name, ours.host, False)
            and stream.uid not in self._rival_uids
            and stream.source_id not in self._rival_ids
        ]
        return sorted(streams, key=lambda stream: (stream != ours, stream.source_id != ours.source_id))


class LslConnection:
    """Holds the first samples back until their size and rate have been found plausible."""

    def __init__(
        self, stream: Stream, settings: SourceSettings, first: SourceInfo | None, connector: LslConnector
    ) -> None:
        check_readable(stream, settings)
        inlet = Inlet(stream)
        try:
            description = describe(stream, inlet.description(), settings)
            self._info = info = description.info
            if first is not None:
                match_columns(first, info)
            connector.check_overridden(description)
            self._scaler = UnitScaler(description, settings)
            self._feed = (
                LinkedFeed(inlet, description.link_port)
                if description.link_port
                else PlainFeed(inlet, info.sfreq, trust_rate=bool(settings.sfreq or description.is_ours))
            )
        except BaseException:
            inlet.close()
            raise
        self._connector, self._stream = connector, stream
        self._spare: Spare | None = None
        self._is_ours = description.is_ours
        self._unmarked = (settings.markers or "").lower() == "none"
        self._count = 0  # samples passed on
        self._triggers: dict[int, tuple[TriggerDecoder, int]] = {}  # by column, with its first sample
        self._find_triggers()
        self._held: list[Chunk] = []
        self._moving = False
        self._ready: deque[Chunk] = deque()
        self._heard_at = time.monotonic()
        self._ended = False
        self._failure: OSError | None = None

    @property
    def info(self) -> SourceInfo:
        return replace(self._info, kinds=self._scaler.kinds, notes=self._info.notes + self._scaler.notes)

    @property
    def problem(self) -> str | None:
        return self._feed.problem

    @property
    def clock_shift(self) -> float:
        return self._feed.shift

    @property
    def backlog(self) -> int:
        return self._feed.backlog

    def read(self, timeout: float, due: int = 1) -> Chunk | None:
        if not (self._ready or self._ended):
            self._receive(timeout, due)
        if self._ready:
            return self._convert(self._ready.popleft())
        if self._failure:
            raise self._failure
        return None if self._ended else Chunk(np.empty((0, len(self._info.channels)), np.float32))

    def close(self) -> None:
        self._drop_spare()
        self._feed.close()
        self._connector.correction = self._feed.correction

    def _receive(self, timeout: float, due: int) -> None:
        try:
            chunks = self._feed.read(timeout, due)
        except OSError as error:
            chunks, self._failure = None, error
        self._ended = chunks is None
        if chunks:
            self._heard_at = time.monotonic()
            self._drop_spare()
        quiet = not chunks and time.monotonic() - self._heard_at > _QUIET
        if self._held or not (self._scaler.judged and self._feed.rate_checked):
            self._vet(chunks or [], last=self._ended or quiet)
        elif chunks:
            self._ready.extend(chunks)
        if quiet and not self._ended and self._connector.is_replaced():
            self._ended, self._failure = True, ConnectionError("another stream has taken its place")
        elif quiet and not self._ended:
            self._stand_by()

    def _stand_by(self) -> None:
        """Our own publisher needs no spare: the socket beside its stream notices an outage."""
        if isinstance(self._feed, PlainFeed) and time.monotonic() - self._heard_at > _SUSPECT:
            self._spare = self._spare or Spare(self._stream)
            if inlet := self._spare.poll(self._connector.in_reach()):
                self._feed.change_to(inlet)
                self._drop_spare()

    def _drop_spare(self) -> None:
        if self._spare:
            self._spare.close()
            self._spare = None

    def _vet(self, chunks: list[Chunk], last: bool) -> None:
        self._held += chunks
        if not self._scaler.judged:
            for chunk in chunks:
                self._moving |= self._scaler.moves(chunk.samples)
            if self._moving:
                seconds = sum(len(chunk.samples) for chunk in self._held) / self._info.sfreq
                if seconds < LOOK_SECONDS and not last:
                    return
                self._scaler.judge(np.concatenate([chunk.samples for chunk in self._held]))
                self._find_triggers()
                self._moving = False
        if self._feed.rate_checked or last:
            self._ready.extend(self._held)
            self._held = []

    def _find_triggers(self) -> None:
        """The first samples can show a channel to be of another kind. Our publisher sends markers itself."""
        self._triggers = {
            column: self._triggers.get(column) or (TriggerDecoder(), self._count)
            for column, (label, kind) in enumerate(zip(self._info.channels, self._scaler.kinds, strict=True))
            if kind == "stim" and label != MARKER_INDEX and not self._is_ours
        }

    def _convert(self, chunk: Chunk) -> Chunk:
        markers = () if self._unmarked else chunk.markers  # only our own publisher's come with the samples
        for column, (decoder, first) in self._triggers.items():
            for marker in decoder.push(chunk.samples[:, column]):
                markers += (replace(marker, sample=marker.sample + first),)
        self._count += len(chunk.samples)
        samples = self._scaler.to_microvolts(chunk.samples)
        if samples is chunk.samples and markers is chunk.markers:
            return chunk
        return Chunk(samples, markers, chunk.gap, chunk.timestamp)
