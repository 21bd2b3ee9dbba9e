import socket
import struct
from contextlib import closing, suppress
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from affectstream.errors import UserError
from affectstream.settings.source import SourceSettings
from affectstream.stream.neuroscan.client import open_neuroscan
from affectstream.stream.neuroscan.curry import CURRY
from affectstream.stream.neuroscan.link import connect as open_link
from affectstream.stream.neuroscan.link import parse_address
from affectstream.stream.neuroscan.scan import SCAN
from tests.stream.neuroscan.mocks import HANG_UP, MockCurry, MockScan, ramp, read_until

BOTH = pytest.mark.parametrize(("mock", "ask_info"), [(MockScan, (3, 5)), (MockCurry, (2, 6))])


def test_addresses():
    assert parse_address("scan://lab-pc", SCAN) == ("lab-pc", 4000)
    assert parse_address("CURRY://lab-pc/", CURRY) == ("lab-pc", 4455)
    assert parse_address("curry://[::1]:4000", CURRY) == ("::1", 4000)
    for wrong in [
        "scan://",
        "scan://:1",
        "scan://pc:0",
        "scan://pc:99999",
        "scan://pc:x",
        "scan://a..b",
        "scan://[",
    ]:
        with pytest.raises(UserError, match="scan://HOST"):
            parse_address(wrong, SCAN)


def test_nothing_listening_names_the_address(connect):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(UserError, match=f"Cannot reach SCAN at {address}"):
            connect(SimpleNamespace(url=f"scan://{address}"), timeout=0.3)


def test_a_scan_client_on_a_curry_port_does_not_hang(connect):
    with MockCurry() as server, pytest.raises(UserError, match="curry://"):
        connect(SimpleNamespace(url=f"scan://127.0.0.1:{server.port}"), timeout=0.2)


def test_a_curry_client_on_a_scan_port_sends_nothing_that_scan_would_obey(connect):
    with MockScan() as server:
        with pytest.raises(UserError, match="scan://"):
            connect(SimpleNamespace(url=f"curry://127.0.0.1:{server.port}"), timeout=0.2)
        assert server.hung_up.wait(30)
    assert server.requests == [(2, 6)]


@pytest.mark.parametrize(
    ("mock", "dialect", "order"), [(MockScan, SCAN, (2, 1)), (MockCurry, CURRY, (2, 10))]
)
def test_a_request_that_controls_the_amplifier_cannot_be_sent(mock, dialect, order):
    with mock() as server:
        with closing(open_link(server.url, dialect, 30)) as link, pytest.raises(ValueError, match="control"):
            link.send(order)
        assert server.hung_up.wait(30)
    assert server.requests == []


@BOTH
@pytest.mark.parametrize(
    ("answer", "cause"), [(b"HTTP/1.1 400 Bad Request\r\n", "HTTP"), (HANG_UP, "hung up")]
)
def test_another_program_on_the_port(connect, mock, ask_info, answer, cause):
    with mock() as server, pytest.raises(UserError, match=cause):
        server.replies[ask_info] = answer
        connect(server)


@BOTH
@pytest.mark.parametrize(("n_channels", "sfreq"), [(2**30, 1000), (-7, 1000), (6, 2**30), (6, -7)])
def test_sizes_beyond_the_limits_are_refused(connect, mock, ask_info, n_channels, sfreq):
    with mock() as server, pytest.raises(UserError, match="claims"):
        server.replies[ask_info] = server.info(n_channels, sfreq)
        connect(server)


@BOTH
def test_a_huge_packet_is_refused_from_its_header(connect, mock, ask_info):
    with mock() as server, pytest.raises(UserError, match="limit"):
        server.replies[ask_info] = struct.pack(">4sHH", b"DATA", 2, 1) + b"\xff" * 12
        connect(server)


@pytest.mark.parametrize("mock", [MockScan, MockCurry])
def test_a_block_that_is_not_whole_samples_is_refused(connect, mock):
    with mock() as server, pytest.raises(UserError, match="whole samples"):
        server.play(server.packet(b"DATA", 2, 1, bytes(50)))
        read_until(connect(server), 1)


def conversation(server):
    """All that a server says in a short run, so that it can be sent at once, and damaged."""
    if isinstance(server, MockScan):
        parts = [
            server.reply((3, 5)),
            server.reply((3, 1)),
            server.block(ramp(3)),
            server.block(ramp(3, idle=4)),
        ]
    else:
        parts = [server.reply((2, request)) for request in (6, 1, 6, 3)]
        parts += [server.block(7, ramp(3)), server.event_list((1, 8)), server.block(20, ramp(3, idle=4))]
    return [bytearray(part) for part in parts]


@BOTH
@pytest.mark.filterwarnings("error")
@given(damage=st.lists(st.tuples(st.integers(0, 6), st.integers(0, 47), st.binary(max_size=4)), max_size=3))
def test_damaged_packets_end_in_a_message_or_a_lost_connection(mock, ask_info, damage):
    with mock() as server:
        parts = conversation(server)
        for index, at, junk in damage:
            parts[index % len(parts)][at : at + (len(junk) or 1)] = junk
        answers = iter([b"".join(parts)])
        server.reply = lambda request: b""
        server.replies[ask_info] = lambda: next(answers, b"")
        server.play(HANG_UP)
        settings = SourceSettings(timeout=0.05)
        with (
            suppress(UserError, ConnectionError),
            closing(open_neuroscan(server.url, settings)) as connection,
        ):
            for _ in range(1000):
                assert connection.read(0.05).samples.shape[1] == len(connection.info.channels)
            pytest.fail("the end of the connection went unnoticed")
