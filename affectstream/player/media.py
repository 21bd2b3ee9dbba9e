"""What all that opens a stimulus file shares.

QtMultimedia needs system libraries that nothing else does, so it is loaded only for a video or a sound.
"""

import ctypes
import re
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TypeVar

import PySide6
from PySide6.QtCore import QLoggingCategory, QObject, QUrl
from PySide6.QtGui import QImage, QImageReader

from affectstream.errors import UserError
from affectstream.study.playlist import Stimulus

PATIENCE = 15.0  # seconds that a player may stand still
_AVUTIL = re.compile(r"(lib)?avutil(\.so)?[.-]\d+(\.dll|\.dylib)?")
_AV_LOG_QUIET = -8
_Object = TypeVar("_Object", bound=QObject)


class Unplayable(Exception):
    """A clip cannot be shown. The message says why."""


def needs_player(stimuli: Iterable[Stimulus]) -> bool:
    return any(stimulus.plays for stimulus in stimuli)


@cache
def load_player() -> None:
    """Raise `UserError` if this computer cannot play media."""
    QLoggingCategory.setFilterRules("qt.multimedia.*=false")
    remedy = "Install the system libraries listed in start.py, then try `affectstream doctor`."
    try:
        from PySide6.QtMultimedia import QMediaPlayer
    except ImportError as error:
        raise UserError(f"Qt's media player cannot be loaded: {error}.\n{remedy}") from error
    if not QMediaPlayer().isAvailable():
        raise UserError(f"Qt's media player has no backend, so no video or sound can be played.\n{remedy}")
    _quieten_ffmpeg()


def read_picture(path: Path) -> QImage:
    reader = QImageReader(str(path))
    reader.setDecideFormatFromContent(True)
    reader.setAutoTransform(True)
    picture = reader.read()
    if picture.isNull():
        raise Unplayable(reader.errorString())
    return picture


def primed(sender: _Object) -> _Object:
    """Make an object safe for the player's threads. Call it on each one that Python makes for the player.

    The first time that a signal is disconnected, PySide takes the interpreter to look for an override of
    `disconnectNotify`. A player's thread does that while it holds a lock of Qt's, and if we want that lock
    meanwhile, the whole process hangs, recording and all. So the first time is now.
    """
    QObject.disconnect(sender.objectNameChanged.connect(sender.deleteLater))
    return sender


def url_of(path: Path) -> QUrl:
    return QUrl.fromLocalFile(str(path.resolve()))


def _quieten_ffmpeg() -> None:
    """Qt has no switch for its FFmpeg, which prints pages about a damaged file and buries our message."""
    package = Path(PySide6.__file__).parent
    for library in (*package.glob("avutil*"), *package.glob("Qt/lib/libavutil*")):
        if _AVUTIL.fullmatch(library.name):
            with suppress(OSError):
                ctypes.CDLL(str(library)).av_log_set_level(_AV_LOG_QUIET)
