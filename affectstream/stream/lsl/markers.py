"""Listen to marker streams, whenever they appear."""

import threading
from collections.abc import Callable, Sequence

from affectstream.recordings.limits import MAX_CHANNELS
from affectstream.recordings.marker_streams import companion_of
from affectstream.stream.lsl.discovery import Search, Stream, own_streams
from affectstream.stream.lsl.marker_stream import POLL, Mark, MarkerFollower
from affectstream.stream.lsl.outlets import COMPANION_PREFIX, ID_PREFIX

_UNREACHABLE = 2.0  # seconds out of the search before the user is told


class MarkerListener:
    """One thread watches the search, and one waits on each marker stream."""

    def __init__(
        self, search: Search, eeg: Stream | None, wanted: str | None, deliver: Callable[[Mark], None]
    ) -> None:
        self._search, self._eeg, self._wanted, self._deliver = search, eeg, wanted, deliver
        self._followers: dict[str, MarkerFollower] = {}
        self._closed = threading.Event()
        self._watcher = threading.Thread(target=self._watch, name="marker-search", daemon=True)

    @property
    def problem(self) -> str | None:
        followers = list(self._followers.values())
        if name := next((one.stream.name for one in followers if one.missed_for > _UNREACHABLE), None):
            return f"The marker stream {name!r} does not answer, so markers may be lost. Check the network."
        if self._wanted is None or self._wanted.lower() == "none" or followers:
            return None
        return f"The marker stream {self._wanted!r} is not there. Start it, or correct --markers."

    def start(self) -> None:
        """Return once subscribed to the streams that are there, which may begin with the first sample."""
        self._follow_new(self._search.streams())
        for follower in self._followers.values():
            follower.subscribed.wait(2.0)
        self._watcher.start()

    def close(self) -> None:
        self._closed.set()
        if self._watcher.is_alive():
            self._watcher.join()
        for follower in self._followers.values():
            follower.join()

    def _watch(self) -> None:
        while not self._closed.wait(POLL):
            streams = self._search.streams()
            self._followers = {uid: one for uid, one in self._followers.items() if one.is_alive()}
            for follower in self._followers.values():
                follower.in_reach = streams
            self._follow_new(streams)
            if self.problem:
                self._search.look_again()

    def _follow_new(self, streams: Sequence[Stream]) -> None:
        for stream in streams:
            if stream.uid not in self._followers and self._is_wanted(stream, streams):
                follower = MarkerFollower(stream, self._deliver, self._closed)
                follower.start()
                self._followers[stream.uid] = follower

    def _is_wanted(self, stream: Stream, streams: Sequence[Stream]) -> bool:
        eeg = self._eeg
        own_name = eeg.name if eeg else None
        if stream.is_eeg or not 0 < stream.n_channels <= MAX_CHANNELS:
            return False
        if eeg and stream.source_id == COMPANION_PREFIX + eeg.name:
            # On this computer, our publisher's markers come with its samples.
            linked = eeg.is_local and eeg.source_id.startswith(ID_PREFIX)
            return (
                not linked and _belongs_to(stream, eeg, streams) and self._wanted in (None, *stream.aliases)
            )
        if self._wanted is not None:
            return self._wanted in stream.aliases
        if (
            not stream.is_markers
            or stream.uid in own_streams
            or stream.source_id.startswith(COMPANION_PREFIX)
        ):
            return False
        owner = companion_of(stream.name)
        return owner == own_name or not any(other.is_eeg and other.name == owner for other in streams)


def _belongs_to(markers: Stream, eeg: Stream, streams: Sequence[Stream]) -> bool:
    """A computer can answer from several addresses, and a clone of it has the same host name."""
    clones = {one.address for one in streams if one.name == eeg.name and one != eeg} - {eeg.address}
    return (markers.host, markers.is_local) == (eeg.host, eeg.is_local) and markers.address not in clones
