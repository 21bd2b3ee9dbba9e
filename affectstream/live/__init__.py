"""The running loop: acquisition, decoding and outlets."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from affectstream.session.reading import read_session

__all__ = ["read_session"]


def __getattr__(name: str) -> Any:
    """`read_session` is public under this name, and is loaded on first use."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from affectstream.session.reading import read_session

    return read_session
