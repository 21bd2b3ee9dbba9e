"""Files that grow during a run, survive a crash, and ride out a full disk."""

import os
import tempfile
import threading
from collections import deque
from collections.abc import Iterable
from pathlib import Path

MAX_BACKLOG_BYTES = 512 * 2**20  # over half an hour of 62 channels at 1000 Hz


class GrowingFile:
    """One thread appends, without touching the disk; another calls `sync`.

    What the disk refuses stays in memory and is tried again, so freeing space in time loses nothing.
    """

    def __init__(self, path: Path, keep: int = 0) -> None:
        """`keep` is the number of bytes of an existing file to go on from."""
        self.path = path
        self.overflowed = False
        self._file = path.open("r+b" if path.exists() else "xb", buffering=0)
        self._file.truncate(keep)
        self._written = self._appended = keep
        self._backlog: deque[bytes] = deque()
        self._tail = self._written_tail = b""
        self._lock = threading.Lock()

    def append(self, content: bytes, tail: bytes = b"") -> None:
        """Add `content` for good. `tail` follows it in the file until the next call replaces it."""
        with self._lock:
            # Going on after a hole would shift every later sample, so the file ends here.
            self.overflowed |= self._appended - self._written > MAX_BACKLOG_BYTES
            if self.overflowed:
                return
            if content:
                self._backlog.append(content)
                self._appended += len(content)
            self._tail = tail

    def sync(self) -> None:
        with self._lock:
            count, tail = len(self._backlog), self._tail
        if not count and tail == self._written_tail:
            return
        self._file.seek(self._written)
        while count:
            batch = [self._backlog[index] for index in range(min(count, 256))]
            self._written += self._write(b"".join(batch))
            count -= len(batch)
            for _ in batch:
                self._backlog.popleft()
        if tail or self._written_tail:
            self._write(tail)
            self._file.truncate()
            self._written_tail = tail
        os.fsync(self._file.fileno())

    def close(self) -> Path | None:
        """Close the file. If the disk never took the end of it, try to save that elsewhere and say where."""
        with self._file:
            if not self._backlog:
                return None
            rescue = _save_elsewhere(self._backlog, f"-end-of-{self.path.name}")
            self._file.truncate(self._written)  # the rescue file holds the write that broke off
            return rescue

    def _write(self, content: bytes) -> int:
        rest = memoryview(content)
        while rest:
            rest = rest[self._file.write(rest) :]
        return len(content)


def _save_elsewhere(content: Iterable[bytes], suffix: str) -> Path:
    handle, name = tempfile.mkstemp(prefix="affectstream-", suffix=suffix)
    try:
        with os.fdopen(handle, "wb") as file:
            file.writelines(content)
    except OSError:
        Path(name).unlink()
        raise
    return Path(name)


def replace_file(path: Path, content: bytes) -> None:
    """Write a whole file so that a crash leaves either the old content or the new."""
    draft = path.with_name(path.name + ".part")
    try:
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def whole_lines(path: Path) -> bytes:
    """Return a file without the half line that a crash may have left at its end."""
    content = path.read_bytes() if path.exists() else b""
    return content[: content.rfind(b"\n") + 1]
