from contextlib import ExitStack, closing

import pytest

from affectstream.settings.source import SourceSettings
from affectstream.stream.neuroscan.client import open_neuroscan


@pytest.fixture
def connect():
    """`connect(server, **settings)` opens a connection that is closed after the test."""
    with ExitStack() as stack:
        yield lambda server, **settings: stack.enter_context(
            closing(open_neuroscan(server.url, SourceSettings(**{"timeout": 30, **settings})))
        )
