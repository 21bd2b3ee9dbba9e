"""Hold a file as Excel does: others may read it, but not write, replace or delete it.

On Windows the lock is real. Other systems have no such lock, so there the same calls are made to fail.
"""

import errno
import os
import sys
from contextlib import ExitStack, contextmanager
from io import FileIO
from pathlib import Path
from unittest import mock

from affectstream import disk


@contextmanager
def locked(path):
    with (_held_open if sys.platform == "win32" else _refused)(Path(path)):
        yield


@contextmanager
def _held_open(path):
    import _winapi

    def hold(sharing):
        return _winapi.CreateFile(str(path), _winapi.GENERIC_READ, sharing, 0, _winapi.OPEN_EXISTING, 0, 0)

    reading, writing = 1, 2
    try:
        handle = hold(reading)
    except PermissionError:  # it is being written, so Excel opens it read-only; that still bars replacing it
        handle = hold(reading | writing)
    try:
        yield
    finally:
        _winapi.CloseHandle(handle)


@contextmanager
def _refused(path):
    def guarded(function, touches):
        def call(*args, **options):
            if any(
                isinstance(other, str | Path) and Path(other) == path for other in touches(*args, **options)
            ):
                raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(path))
            return function(*args, **options)

        return call

    def writing(file, mode="r", *_, **__):
        return [file] if set(mode) & set("wax+") else []

    with ExitStack() as stack:
        for owner, name, touches in (
            (os, "replace", lambda *paths, **_: paths),
            (os, "unlink", lambda *paths, **_: paths),
            (Path, "open", writing),
            (disk, FileIO.__name__, writing),
        ):
            stack.enter_context(mock.patch.object(owner, name, guarded(getattr(owner, name), touches)))
        yield
