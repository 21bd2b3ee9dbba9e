"""Whether the subtitles inside a video are text or pictures. Qt does not tell, and crashes on a DVD's."""

import re
from pathlib import Path
from typing import BinaryIO, Literal

_HEAD = 1 << 20  # bytes in which a Matroska file lists its tracks
_MATROSKA = b"\x1a\x45\xdf\xa3"
_MATROSKA_CODEC = re.compile(rb"\x86[\x81-\xbf](S_[A-Z]{3,}|D_WEBVTT)")
_MP4_HANDLER = re.compile(rb"hdlr.{8}(sbtl|text|subt|subp)", re.DOTALL)
_TEXT = {b"S_TEXT", b"S_ASS", b"S_SSA", b"D_WEBVTT", b"sbtl", b"text", b"subt"}


def inner_subtitles(video: Path) -> Literal["text", "pictures"] | None:
    """`text` only if every track is. None if there is none, or the file is neither MP4 nor Matroska."""
    try:
        with video.open("rb") as file:
            head = file.read(_HEAD)
            found = (
                _MATROSKA_CODEC.findall(head) if head[:4] == _MATROSKA else _MP4_HANDLER.findall(_index(file))
            )
    except OSError:
        return None
    return None if not found else "text" if _TEXT.issuperset(found) else "pictures"


def _index(file: BinaryIO) -> bytes:
    """The `moov` box of an MP4 file, which may lie at either end."""
    end, start = file.seek(0, 2), 0
    while start + 16 <= end:
        file.seek(start)
        header = file.read(16)
        size = int.from_bytes(header[:4])
        size = int.from_bytes(header[8:]) if size == 1 else size
        if header[4:8] == b"moov":
            return file.read(min(size, end - start))
        start += size if size >= 8 else end
    return b""
