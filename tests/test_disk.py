import tempfile

import pytest

from affectstream import disk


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
