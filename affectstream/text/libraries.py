"""A file that needs a library which is not installed."""

from pathlib import Path

from affectstream.errors import UserError


def missing_library(path: Path, name: str) -> UserError:
    return UserError(
        f"{path.name} needs the Python library {name}, which is missing or does not load.\n"
        f"Install it with `pip install {name}`, or save the file in another format."
    )
