"""Open the live source that the settings name."""

from collections import deque
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial

from affectstream.errors import UserError
from affectstream.recordings.source import Source, SourceInfo
from affectstream.settings.source import SourceSettings
from affectstream.stream.connection import Connection
from affectstream.stream.lsl.discovery import Search
from affectstream.stream.lsl.marker_stream import Mark
from affectstream.stream.lsl.markers import MarkerListener
from affectstream.stream.lsl.reader import LslConnector
from affectstream.stream.reconnecting import ReconnectingSource


def is_neuroscan(name: str | None) -> bool:
    return (name or "").lower().startswith(("scan://", "curry://"))


def open_source(settings: SourceSettings) -> Source:
    """Connect to an LSL stream or a Neuroscan server, with the LSL markers that go with it.

    Without a name, the only EEG stream is taken. The source reconnects by itself until it is closed.
    """
    name = settings.stream
    marks: deque[Mark] = deque()
    with ExitStack() as stack:
        search = stack.enter_context(Search())
        connect: Callable[[SourceInfo | None], Connection]
        if name and is_neuroscan(name):
            stream, connect = None, partial(_connect_neuroscan, name, settings)
        else:
            stream = search.choose(name, settings.timeout)
            connect = LslConnector(search, stream, settings)
        listener = MarkerListener(search, stream, settings.markers, marks.append)
        stack.callback(listener.close)
        listener.start()
        owned = ExitStack()
        try:
            source = ReconnectingSource(connect, marks, lambda: listener.problem, owned.close)
        except OSError as error:
            raise UserError(
                f"The source was found, but could not be opened: {error}.\n"
                "Check that it is still running, and that no firewall blocks it."
            ) from None
        owned.push(stack.pop_all())
        return source


def _connect_neuroscan(url: str, settings: SourceSettings, first: SourceInfo | None) -> Connection:
    from affectstream.stream.neuroscan.client import open_neuroscan
    from affectstream.stream.neuroscan.link import NoAnswer

    if first is None:
        return open_neuroscan(url, settings)
    try:  # one short try, so that closing need not wait
        return open_neuroscan(url, settings.model_copy(update={"timeout": min(settings.timeout, 2.0)}))
    except NoAnswer as error:  # it is the right kind of server, but still holds on to the lost connection
        raise ConnectionError(str(error)) from None
