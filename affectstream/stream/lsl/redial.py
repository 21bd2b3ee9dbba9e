"""A second connection to a stream whose first may have died without a sign.

A sender gives a connection up during an outage, and its farewell is lost with the rest. From here that looks
just like a pause. So the first connection is kept, and a second one shows which of the two it is.
"""

import time
from collections.abc import Sequence

from affectstream.stream.lsl.discovery import Stream
from affectstream.stream.lsl.inlet import Inlet

_ATTEMPT = 2.0  # seconds for one try; TCP's own retries would grow ever rarer
_GRACE = 1.0  # seconds for the first connection to catch up, which loses nothing


class Redial:
    """Dials when `wanted` is set, and whenever the stream fails to answer the search. It never blocks."""

    def __init__(self, stream: Stream, wanted: bool = False) -> None:
        self.missing_since: float | None = None  # from the search
        self._stream, self._wanted = stream, wanted
        self._attempt: Inlet | None = None
        self._dialled_at = -_ATTEMPT

    def poll(self, streams: Sequence[Stream]) -> Inlet | None:
        """A newly subscribed inlet, once one has got through. `streams` are those in reach."""
        now = time.monotonic()
        listed = next((stream for stream in streams if stream == self._stream), None)
        if listed:
            self._wanted |= listed.lapses > self._stream.lapses
            self._stream, self.missing_since = listed, None
        elif self.missing_since is None:
            self._wanted, self.missing_since = True, now
        if self._attempt and self._attempt.try_subscribe():
            inlet, self._attempt, self._wanted = self._attempt, None, False
            return inlet
        if self._wanted and now - self._dialled_at > _ATTEMPT:
            self.close()
            self._attempt, self._dialled_at = Inlet(self._stream), now
            self._attempt.try_subscribe()
        return None

    def close(self) -> None:
        if self._attempt:
            self._attempt.close()
            self._attempt = None


class Spare:
    """Stands by for an EEG stream that has fallen silent. Close it as soon as the first inlet speaks."""

    def __init__(self, stream: Stream) -> None:
        self._redial = Redial(stream, wanted=True)
        self._inlet: Inlet | None = None
        self._heard_at: float | None = None

    def poll(self, streams: Sequence[Stream]) -> Inlet | None:
        """The spare inlet, once it has had samples for a while."""
        if self._inlet and self._inlet.waiting:
            self._heard_at = self._heard_at or time.monotonic()
            if time.monotonic() - self._heard_at > _GRACE:
                inlet, self._inlet = self._inlet, None
                return inlet
        elif fresh := self._redial.poll(streams):
            if self._inlet:
                self._inlet.close()
            self._inlet = fresh
        return None

    def close(self) -> None:
        self._redial.close()
        if self._inlet:
            self._inlet.close()
            self._inlet = None
