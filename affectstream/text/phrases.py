"""Pieces of messages."""

from collections.abc import Iterable


def list_names(names: Iterable[str], most: int = 8) -> str:
    """Join names with commas, and cut a long list short."""
    names = list(names)
    shown = ", ".join(names[:most])
    return f"{shown} and {len(names) - most} more" if len(names) > most else shown
