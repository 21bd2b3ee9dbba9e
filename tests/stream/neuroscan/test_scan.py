import numpy as np
import pytest

from affectstream.errors import UserError
from affectstream.stream.neuroscan import scan
from tests.stream.neuroscan.mocks import HANG_UP, LABELS, MockScan, ramp, read_until


@pytest.mark.parametrize("piece", [None, 7])
@pytest.mark.parametrize(("width", "scale"), [(2, 0.168), (4, 0.0298), (4, 0.5)])
def test_counts_become_microvolts_however_packets_are_split(connect, piece, width, scale):
    counts = ramp(53)
    with MockScan(width=width, scale=scale, piece=piece) as server:
        server.play(server.block(counts[:40]) + server.block(counts[40:41]), server.block(counts[41:]))
        connection = connect(server)
        samples, markers, _ = read_until(connection, 53)
    np.testing.assert_allclose(samples[:, :5], counts[:, :5] * scale, rtol=1e-6)
    assert (samples.dtype, markers) == (np.float32, [])
    assert connection.info.channels == (*LABELS, "Trigger")
    assert connection.info.kinds == ("eeg",) * 4 + ("eog", "stim")
    assert "Participant" not in repr(connection.info)


def test_it_only_listens_and_says_goodbye(connect):
    with MockScan() as server:
        connect(server).close()
        assert server.hung_up.wait(30)
    assert server.requests == [(3, 5), (3, 1), (3, 3), (3, 4), (1, 2)]


@pytest.mark.parametrize("width", [2, 4])
@pytest.mark.parametrize(("idle", "offset"), [(0, 0), (0xFF00, 0xFF00), (0xFFFF, 0xFF00), (0xFE00, 0xFE00)])
def test_each_trigger_is_one_marker_at_its_sample(connect, width, idle, offset):
    counts = ramp(80, idle=idle)
    counts[13, -1] = offset + 7  # not a block's first sample
    counts[35:45, -1] = offset + 200  # held across two blocks
    counts[45:50, -1] = offset + 3  # no idle in between
    with MockScan(width=width) as server:
        server.play(server.block(counts[:40]), server.block(counts[40:]))
        assert read_until(connect(server), 80)[1] == [(13, "7"), (35, "200"), (45, "3")]


@pytest.mark.parametrize("events", [0, 2])
def test_any_number_of_event_channels(connect, events):
    with MockScan(events=events, scale=1.0) as server:
        server.play(server.block(np.hstack([ramp(9)[:, :5], np.zeros((9, events))])))
        connection = connect(server)
        np.testing.assert_array_equal(read_until(connection, 9)[0][:, :5], ramp(9)[:, :5])
    assert len(set(connection.info.channels)) == 5 + events


def test_packets_that_were_not_asked_for_are_passed_over(connect):
    with MockScan() as server:
        extra = server.packet(b"CTRL", 2, 1) + server.packet(b"FILE", 1, 1, b"setup")
        server.replies[3, 5] = extra + server.reply((3, 5))
        server.play(server.block(ramp(5)), extra, server.packet(b"DATA", 1, 1, b"4.5"), server.block(ramp(5)))
        assert len(read_until(connect(server), 10)[0]) == 10


def test_missing_labels_are_numbered_or_given_by_the_user(connect):
    with MockScan() as server:
        server.replies[3, 1] = server.packet(b"DATA", 1, 2, b"short")
        connection = connect(server)
        assert connection.info.channels[:2] == ("Ch1", "Ch2")
        assert "--channels" in connection.info.notes[0]
        connection.close()
        with pytest.raises(UserError, match=r"2 labels.*6 channels"):
            connect(server, channels=("A", "B"))
        info = connect(server, channels=LABELS).info
        assert (info.channels[:5], info.notes) == (LABELS, ())


def test_a_server_that_never_sends_an_edf_header_still_streams(connect, monkeypatch):
    monkeypatch.setattr(scan, "_EDF_SECONDS", 0.05)
    with MockScan() as server:
        server.replies[3, 1] = b""
        server.play(server.block(ramp(5)))
        assert len(read_until(connect(server), 5)[0]) == 5


@pytest.mark.parametrize("scale", [0.0, -1.0, float("nan")])
def test_an_impossible_scale_needs_the_setting(connect, scale):
    with MockScan(scale=scale) as server:
        with pytest.raises(UserError, match="--scale"):
            connect(server)
        server.play(server.block(ramp(3)))
        assert read_until(connect(server, scale=2.0), 3)[0][0, 0] == -200


def test_before_acquisition_starts_it_waits_and_does_not_start_it(connect):
    with MockScan() as server:
        connection = connect(server)
        assert connection.read(0.05).samples.shape == (0, 6)
        server.play(server.packet(b"CTRL", 2, 1), server.block(ramp(5)))
        assert read_until(connection, 5)[2] == {}
    assert (2, 1) not in server.requests


@pytest.mark.parametrize("notice", [2, 3])
def test_an_interruption_is_a_gap(connect, notice):
    with MockScan() as server:
        server.play(server.block(ramp(5)) + server.packet(b"CTRL", 2, notice) + server.block(ramp(7)))
        assert list(read_until(connect(server), 12)[2]) == [5]


def test_a_long_silence_is_a_gap(connect, monkeypatch):
    monkeypatch.setattr(scan, "_BREAK_SECONDS", 0.1)
    with MockScan() as server:
        connection = connect(server)
        server.play(server.block(ramp(5)))
        read_until(connection, 5)
        connection.read(0.2)
        server.play(server.block(ramp(5)))
        assert read_until(connection, 5)[2][0] >= 0.19


def test_a_server_that_answers_nothing_while_it_streams_is_still_read(connect, monkeypatch):
    monkeypatch.setattr("affectstream.stream.neuroscan.server._CONFIRM_SECONDS", 0.05)
    with MockScan() as server:
        connection = connect(server)
        server.replies[3, 5] = b""
        server.play(server.packet(b"CTRL", 2, 2), server.block(ramp(5)), server.block(ramp(5)))
        assert len(read_until(connection, 10)[0]) == 10


@pytest.mark.parametrize("notice", [2, 4])
def test_samples_of_another_setup_are_never_delivered(connect, notice):
    with MockScan() as server:
        connection = connect(server)
        server.labels = LABELS[::-1]
        server.play(server.packet(b"CTRL", 2, notice), server.block(ramp(5)))
        with pytest.raises(ConnectionError, match="set-up"):
            read_until(connection, 1)


@pytest.mark.parametrize("ending", [HANG_UP, MockScan.packet(b"CTRL", 1, 2), MockScan.packet(b"CTRL", 1, 3)])
def test_all_whole_blocks_arrive_before_the_server_is_gone(connect, ending):
    with MockScan() as server:
        torn = server.block(ramp(5))[:30] if ending is HANG_UP else b""
        server.play(server.block(ramp(5)) + torn, ending)
        connection = connect(server)
        assert len(read_until(connection, 5)[0]) == 5
        with pytest.raises(ConnectionError):
            read_until(connection, 1)
