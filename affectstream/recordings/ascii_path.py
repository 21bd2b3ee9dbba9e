"""Another name for an ANT Neuro file, whose library needs `.cnt` in lower case and, on Windows, ASCII."""

import atexit
import os
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

from affectstream.errors import UserError

_COMPANIONS = (".evt", ".seg", ".trg")

_aliases: dict[tuple[Path, int, int], Path] = {}


def ascii_path(path: Path) -> Path:
    """Return `path`, or a link or copy that lasts until the program ends, as a Raw reads when it is asked."""
    if str(path).isascii() and path.suffix == ".cnt":
        return path
    key = (path, path.stat().st_size, path.stat().st_mtime_ns)
    if key not in _aliases:
        alias = _ascii_folder(path) / "recording.cnt"
        _link(path, alias)
        for suffix in _COMPANIONS:
            if path.with_suffix(suffix).is_file():
                _link(path.with_suffix(suffix), alias.with_suffix(suffix))
        _aliases[key] = alias
    return _aliases[key]


def _ascii_folder(path: Path) -> Path:
    """Windows keeps the temporary folder under the user's name, which need not be ASCII either."""
    for parent in (tempfile.gettempdir(), os.environ.get("PROGRAMDATA"), os.environ.get("PUBLIC")):
        if parent and parent.isascii():
            with suppress(OSError):
                folder = tempfile.mkdtemp(prefix="affectstream-", dir=parent)
                atexit.register(shutil.rmtree, folder, ignore_errors=True)
                return Path(folder)
    raise UserError(
        f"ANT Neuro's library cannot open {path}.\nMove it to a path with only English letters in it."
    )


def _link(path: Path, alias: Path) -> None:
    for link in (alias.symlink_to, alias.hardlink_to):  # Windows allows few users the first
        with suppress(OSError):
            link(path)
            if alias.is_file():
                return
    shutil.copyfile(path, alias)
