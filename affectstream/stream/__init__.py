"""Live sources, outlets and the simulator."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from affectstream.recordings.reader import read_recording

__all__ = ["read_recording"]


def __getattr__(name: str) -> Any:
    """`read_recording` is public under this name. It is loaded on first use, as the readers are slow to."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from affectstream.recordings.reader import read_recording

    return read_recording
