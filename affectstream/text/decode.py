"""Read a text file however it was saved."""

from pathlib import Path


def read_text(path: Path, encoding: str | None = None) -> str:
    return path.read_text(encoding=encoding or "utf-8-sig")
