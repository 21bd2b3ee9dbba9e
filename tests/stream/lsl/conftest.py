import pytest

from tests.stream.peers import Sender


@pytest.fixture
def send(stream_name):
    """Start a `Sender`, by default under `stream_name`. It is closed after the test."""
    senders = []

    def start(*args, name=stream_name, **options):
        senders.append(Sender(name, *args, **options))
        return senders[-1]

    yield start
    for sender in senders:
        sender.close()
