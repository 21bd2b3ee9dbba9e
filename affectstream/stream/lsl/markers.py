"""Listen to marker streams, whenever they appear."""

import re
import threading
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from typing import NamedTuple

from affectstream.recordings.limits import MAX_CHANNELS
from affectstream.stream.lsl.clock import MarkerClock, now
from affectstream.stream.lsl.description import channel_field
from affectstream.stream.lsl.discovery import Search, Stream, own_streams
from affectstream.stream.lsl.inlet import Inlet
from affectstream.stream.lsl.outlets import COMPANION_PREFIX, ID_PREFIX

_COMPANION = re.compile(r"(.+?)[\s_-]*(?:markers?|annotations|events|triggers?)", re.IGNORECASE)
_COUNTER = re.compile(r"^mk\d+=")  # BrainVision numbers its markers
_VALUE_LABEL = re.compile(r"value|code|label|^(?:marker|event|trigger)s?$", re.IGNORECASE)
_SAMPLED = 50.0  # Hz; a marker stream this fast is a trigger line, which repeats its level
_POLL = 0.2


class Mark(NamedTuple):
    """A marker that has a time, but no sample yet."""

    text: str
    stamp: float
    duration: float = 0.0
    clock: MarkerClock | None = None  # None: the stamp is on our LSL clock
    arrival: float = 0.0


class MarkerListener:
    """One thread watches the search, and one waits on each marker stream."""

    def __init__(
        self, search: Search, eeg: Stream | None, wanted: str | None, deliver: Callable[[Mark], None]
    ) -> None:
        self._search, self._eeg, self._wanted, self._deliver = search, eeg, wanted, deliver
        self._threads: dict[str, threading.Thread] = {}
        self._closed = threading.Event()
        self._watcher = threading.Thread(target=self._watch, name="marker-search", daemon=True)

    @property
    def problem(self) -> str | None:
        if self._wanted is None or self._wanted.lower() == "none" or self._threads:
            return None
        return f"The marker stream {self._wanted!r} is not there. Start it, or correct --markers."

    def start(self) -> None:
        """Return once subscribed to the streams that are there, which may begin with the first sample."""
        for subscribed in self._listen_to_new():
            subscribed.wait(2.0)
        self._watcher.start()

    def close(self) -> None:
        self._closed.set()
        if self._watcher.is_alive():
            self._watcher.join()
        for thread in self._threads.values():
            thread.join()

    def _watch(self) -> None:
        while not self._closed.wait(_POLL):
            self._threads = {uid: thread for uid, thread in self._threads.items() if thread.is_alive()}
            self._listen_to_new()

    def _listen_to_new(self) -> list[threading.Event]:
        streams = self._search.streams()
        events = []
        for stream in streams:
            if stream.uid not in self._threads and self._is_wanted(stream, streams):
                events.append(threading.Event())
                thread = threading.Thread(target=self._listen, args=(stream, events[-1]), daemon=True)
                thread.start()
                self._threads[stream.uid] = thread
        return events

    def _is_wanted(self, stream: Stream, streams: Sequence[Stream]) -> bool:
        eeg = self._eeg
        own_name = eeg.name if eeg else None
        if stream.is_eeg or not 0 < stream.n_channels <= MAX_CHANNELS:
            return False
        if eeg and stream.source_id == COMPANION_PREFIX + eeg.name:
            # On this computer, our publisher's markers come with its samples.
            linked = eeg.is_local and eeg.source_id.startswith(ID_PREFIX)
            return not linked and stream.host == eeg.host and self._wanted in (None, *stream.aliases)
        if self._wanted is not None:
            return self._wanted in stream.aliases
        if (
            not stream.is_markers
            or stream.uid in own_streams
            or stream.source_id.startswith(COMPANION_PREFIX)
        ):
            return False
        owner = match[1] if (match := _COMPANION.fullmatch(stream.name)) else None
        return owner == own_name or not any(other.is_eeg and other.name == owner for other in streams)

    def _listen(self, stream: Stream, subscribed: threading.Event) -> None:
        with suppress(ConnectionError), closing(Inlet(stream)) as inlet:
            try:
                labels = channel_field(inlet.description(), stream.n_channels, "label", "name")
                inlet.subscribe()
            finally:
                subscribed.set()
            self._relay(inlet, labels)

    def _relay(self, inlet: Inlet, labels: Sequence[str]) -> None:
        stream, clock, previous = inlet.stream, MarkerClock(), None
        inlet.correction(2.0)
        while not self._closed.is_set():
            if (sample := inlet.pull_texts(_POLL)) is None:
                continue
            values, stamp = sample
            if stream.sfreq >= _SAMPLED and stream.format != "string" and stream.type != "annotations":
                repeated, previous = values == previous, values
                if repeated or not any(float(value) > 0 for value in values):
                    continue
            clock.correction = inlet.correction()
            for text, duration in read_marker(stream, labels, values):
                self._deliver(Mark(text, stamp, duration, clock, now()))


def read_marker(stream: Stream, labels: Sequence[str], values: Sequence[str]) -> list[tuple[str, float]]:
    """The text and duration of each event in one sample of a marker stream."""
    if stream.format == "string":
        texts = [_COUNTER.sub("", value).strip() for value in values]
    elif stream.type == "annotations":  # mne-lsl's player: a channel for each text holds a duration, or -1
        numbers = [float(value) for value in values]
        return [(label, max(number, 0.0)) for label, number in zip(labels, numbers, strict=True) if number]
    else:
        texts = [f"{float(value):.15g}" for value in values]
    named = [text for label, text in zip(labels, texts, strict=True) if _VALUE_LABEL.search(label)]
    untimed = [text for text in texts if not re.fullmatch(r"\d+\.\d+", text)]
    return [(text, 0.0) for text in (*named, *untimed, *texts) if text][:1]
