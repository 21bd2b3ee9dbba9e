"""Tell a Python user what was repaired or assumed, without printing."""

import sys
import warnings
from collections.abc import Iterable
from pathlib import Path
from types import FrameType

from affectstream.errors import Note

_PACKAGE = str(Path(__file__).parent.parent)


def tell(notes: Iterable[str]) -> None:
    """Give each note as a warning that points at the user's own line."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and (
        frame.f_code.co_filename.startswith(_PACKAGE) or frame.f_code.co_filename.endswith("contextlib.py")
    ):
        frame, level = frame.f_back, level + 1
    for note in notes:
        warnings.warn(note, Note, stacklevel=level)
