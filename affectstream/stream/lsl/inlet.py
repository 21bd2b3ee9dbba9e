"""One connection to one LSL stream."""

import contextlib
from ctypes import byref, c_char_p, c_double, c_int, c_void_p, string_at
from xml.etree import ElementTree

import numpy as np

from affectstream.stream.lsl.discovery import Stream
from affectstream.stream.lsl.library import binding, buffer_seconds, lib, to_text

_PATIENCE = 5.0  # seconds for a sender to answer
_PULL_VALUES = 131_072


class Inlet:
    """Raises ConnectionError once the stream is gone, and is never opened again.

    liblsl's own recovery is off: it would accept another rate or channel order, and can abort on closing.
    """

    def __init__(self, stream: Stream) -> None:
        self.stream = stream
        seconds = buffer_seconds(stream.sfreq, stream.n_channels)
        self._capacity = seconds * stream.sfreq
        self.pull_size = max(2, _PULL_VALUES // max(stream.n_channels, 1))
        self._inlet = binding.StreamInlet(stream.handle, max_buffered=seconds, recover=False)
        self._correction = 0.0

    def description(self) -> ElementTree.Element:
        """The stream's `desc`. Asking for it does not count as a reader."""
        error = c_int()
        info = c_void_p(lib.lsl_get_fullinfo(self._inlet._obj, c_double(_PATIENCE), byref(error)))
        self._check(error)
        xml = to_text(lib.lsl_get_xml(info))
        lib.lsl_destroy_streaminfo(info)
        try:
            found = ElementTree.fromstring(xml).find("desc")
        except ElementTree.ParseError:
            found = None
        return ElementTree.Element("desc") if found is None else found

    def subscribe(self) -> None:
        """Unlike mne-lsl's `open_stream`, this does not go on to sleep for half a second."""
        error = c_int()
        lib.lsl_open_stream(self._inlet._obj, c_double(_PATIENCE), byref(error))
        self._check(error)

    def correction(self, timeout: float = 0.0) -> float:
        """What turns the sender's LSL clock into ours: the latest estimate, or 0 on this computer."""
        if not self.stream.is_local:
            with contextlib.suppress(TimeoutError, RuntimeError):
                self._correction = self._inlet.time_correction(timeout)
        return self._correction

    def pull(self, timeout: float) -> tuple[np.ndarray, np.ndarray]:
        """Wait for one sample, then take what is there: copies, (n_samples, n_channels) and (n_samples,)."""
        try:
            first, first_stamp = self._inlet.pull_chunk(timeout, 1)
        except RuntimeError as error:
            raise ConnectionError(f"{self.stream.name} closed") from error
        if len(first_stamp):
            try:
                rest, stamps = self._inlet.pull_chunk(0.0, self.pull_size - 1)
                return np.concatenate((first, rest)), np.concatenate((first_stamp, stamps))
            except RuntimeError:
                pass  # the next pull reports it
        return first.copy(), first_stamp.copy()

    def pull_texts(self, timeout: float) -> tuple[list[str], float] | None:
        """One sample as text, whatever its format and encoding, with its timestamp."""
        error = c_int()
        values = (c_void_p * self.stream.n_channels)()
        stamp = lib.lsl_pull_sample_str(
            self._inlet._obj, values, len(values), c_double(timeout), byref(error)
        )
        texts = [to_text(string_at(value)) for value in values if value]
        for value in filter(None, values):
            lib.lsl_destroy_string(c_char_p(value))
        self._check(error)
        return (texts, stamp) if stamp else None

    def is_overflowing(self) -> bool:
        """Whether liblsl's queue was full at the last pull. It then drops the oldest samples unannounced."""
        return self._inlet.samples_available + self.pull_size >= self._capacity > self.pull_size

    def close(self) -> None:
        self._inlet._stream_is_open = False  # so that it is destroyed in one step
        self._inlet._del()

    def _check(self, error: c_int) -> None:
        if error.value:
            raise ConnectionError(f"{self.stream.name} does not answer")
