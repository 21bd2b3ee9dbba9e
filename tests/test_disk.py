import os
import shutil
import sys
import tempfile
import time
from unittest import mock

import pytest

from affectstream import disk
from affectstream.errors import Note
from tests.locks import locked


def test_the_tail_is_replaced_and_the_rest_stays(tmp_path):
    file = disk.GrowingFile(tmp_path / "table")
    file.append(b"one\n", tail=b"a long tail\n")
    file.sync()
    assert file.path.read_bytes() == b"one\na long tail\n"
    file.append(b"two\n", tail=b"end\n")
    file.sync()
    assert file.close() is None
    assert file.path.read_bytes() == b"one\ntwo\nend\n"


@pytest.fixture
def full(tmp_path, monkeypatch):
    """A file that holds `kept`, on a disk that takes two more bytes."""
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    file = disk.GrowingFile(tmp_path / "samples")
    file.append(b"kept")
    file.sync()

    def refuse(content):
        file._file.write(content[:2])
        raise OSError("full")

    monkeypatch.setattr(file, "_write", refuse)
    return file


def test_what_the_disk_never_took_is_saved_elsewhere(full):
    full.append(b" and the rest")
    with pytest.raises(OSError, match="full"):
        full.sync()
    rescue = full.close()
    assert full.path.read_bytes() + rescue.read_bytes() == b"kept and the rest"


def test_a_backlog_that_overflows_ends_the_file_without_a_hole(full, monkeypatch):
    monkeypatch.setattr(disk, "MAX_BACKLOG_BYTES", 3)
    for content in (b"1234", b"5"):
        full.append(content)
    monkeypatch.delattr(full, "_write")
    full.sync()
    full.append(b"6")
    full.sync()
    full.close()
    assert full.overflowed
    assert full.path.read_bytes() == b"kept1234"


@pytest.fixture
def table(tmp_path, monkeypatch):
    monkeypatch.setattr(disk, "_RETRY_PAUSES", (0.001,))
    path = tmp_path / "表 [1]" / "events [a].tsv"
    path.parent.mkdir()
    assert disk.replace_file(path, b"one\nhalf") == path == disk.current(path)
    return path


def names(path):
    return sorted(other.name for other in path.parent.iterdir())


def test_a_locked_file_is_written_beside_until_the_lock_goes(table):
    with locked(table), pytest.warns(Note, match=r"is locked.*events \[a\].while-locked.tsv"):
        for content in (b"two\n", b"three\n"):
            stand_in = disk.replace_file(table, content)
            assert disk.current(table) == stand_in == table.with_name("events [a].while-locked.tsv")
            assert disk.whole_lines(table) == content
    assert table.read_bytes() == b"one\nhalf"
    assert disk.replace_file(table, b"four\n") == table
    assert names(table) == [table.name]


@pytest.mark.filterwarnings("error")
def test_a_brief_lock_is_waited_out(table, monkeypatch):
    lock = locked(table)
    lock.__enter__()
    monkeypatch.setattr(disk, "time", mock.Mock(sleep=lambda _: lock.__exit__(None, None, None)))
    assert disk.replace_file(table, b"two\n") == table


@pytest.mark.filterwarnings("ignore::affectstream.errors.Note")
def test_a_stand_in_that_is_locked_too_never_hides_newer_content(table):
    with locked(table):
        first = disk.replace_file(table, b"two\n")
        with locked(first):
            second = disk.replace_file(table, b"three\n")
            assert disk.whole_lines(table) == b"three\n"
    with locked(second):
        disk.replace_file(table, b"four\n")
        assert disk.whole_lines(table) == b"four\n"
    with locked(table):
        disk.replace_file(table, b"five\n")
        assert disk.whole_lines(table) == b"five\n"


def test_a_stand_in_outlasts_a_copy_of_the_folder_but_not_a_later_edit(table, tmp_path):
    with locked(table), pytest.warns(Note):
        stand_in = disk.replace_file(table, b"two\n")
    for file in (stand_in, table):
        shutil.copyfile(file, tmp_path / file.name)
    assert disk.whole_lines(tmp_path / table.name) == b"two\n"
    os.utime(stand_in, (time.time() - 60,) * 2)
    assert disk.current(table) == table


def grown(path, content):
    file = disk.GrowingFile(path, len(disk.whole_lines(path)))
    file.append(content, tail=b"tail")
    file.sync()
    return file


@pytest.mark.filterwarnings("error")
def test_a_file_locked_at_opening_grows_beside_and_then_takes_its_place(table):
    with locked(table):
        file = grown(table, b"two\n")
        assert disk.current(table).read_bytes() == b"one\ntwo\ntail"  # so a crash would cost nothing
    assert file.close() is None
    assert table.read_bytes() == b"one\ntwo\ntail"
    assert names(table) == [table.name]


def test_a_file_that_stays_locked_is_resumed_from_its_stand_in(table):
    with locked(table):
        for content in (b"two\n", b"three\n"):
            with pytest.warns(Note, match="is locked"):
                assert grown(table, content).close() is None
    grown(table, b"four\n").close()
    assert table.read_bytes() == b"one\ntwo\nthree\nfour\ntail"
    assert names(table) == [table.name]


def test_a_lock_in_mid_run_costs_nothing(table, monkeypatch):
    file = grown(table, b"two\n")
    write = file._write

    def refuse_the_original(content):
        if file._place == table:
            raise PermissionError("a part of the file is locked")
        return write(content)

    monkeypatch.setattr(file, "_write", refuse_the_original)
    file.append(b"three\n", tail=b"end")
    file.sync()
    assert disk.current(table).read_bytes() == b"one\ntwo\nthree\nend"
    assert file.close() is None
    assert table.read_bytes() == b"one\ntwo\nthree\nend"


def test_a_lock_that_bars_reading_too_is_ridden_out_in_memory(table, monkeypatch):
    monkeypatch.setattr(disk, "_first_bytes", mock.Mock(side_effect=PermissionError))
    with locked(table):
        file = disk.GrowingFile(table, 4)
        file.append(b"two\n")
        with pytest.raises(PermissionError):
            file.sync()
    file.sync()
    assert file.close() is None
    assert table.read_bytes() == b"one\ntwo\n"


@pytest.mark.skipif(sys.platform != "win32", reason="only Windows' locks on a part of a file bind others")
def test_a_real_lock_on_the_end_of_a_growing_file_costs_nothing(table):
    import msvcrt

    file = grown(table, b"two\n")
    with table.open("rb", buffering=0) as other:
        other.seek(8)
        msvcrt.locking(other.fileno(), msvcrt.LK_NBLCK, 1000)
        file.append(b"three\n")
        file.sync()
        assert disk.current(table).read_bytes() == b"one\ntwo\nthree\n"
    assert file.close() is None
    assert table.read_bytes() == b"one\ntwo\nthree\n"
