"""Find and open the files of a data set."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from affectstream.errors import UserError


def find_named(root: Path, pattern: str) -> Path | None:
    """Return `root`, or else the nearest path up to three levels below it, whose name fits `pattern`."""
    levels = ([root.resolve()], *(sorted(root.glob(level)) for level in ("*", "*/*", "*/*/*")))
    fits = (path for level in levels for path in level if re.fullmatch(pattern, path.name, re.IGNORECASE))
    return next((path for path in fits if "__MACOSX" not in path.parts), None)


def numbered_files(folder: Path | None, pattern: str) -> list[tuple[tuple[int, ...], Path]]:
    """Return the files whose name fits `pattern`, each with the numbers in its groups, sorted by them."""
    paths = folder.iterdir() if folder and folder.is_dir() else ()
    matches = ((re.fullmatch(pattern, path.name, re.IGNORECASE), path) for path in paths)
    return sorted((tuple(map(int, match.groups())), path) for match, path in matches if match)


def read_matlab(path: Path, names: Sequence[str] | None = None) -> dict[str, Any]:
    """Read a MAT-file of any version. Axes of length one are dropped."""
    try:
        from pymatreader import read_mat
    except ImportError:
        raise UserError(
            f"Reading {path.name} needs pymatreader.\nRun `pip install pymatreader`, or use Python 3.14."
        ) from None
    try:
        return read_mat(path, variable_names=names)
    except Exception as error:  # a damaged file fails in too many ways to list
        raise UserError(f"{path} cannot be read as a MATLAB file ({error}).\nCopy it again.") from error


def numbers(value: Any, shape: tuple[int, ...], path: Path, name: str) -> NDArray[np.float64]:
    """Return `value` as an array of `shape`, in which -1 is any length."""
    try:
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise UserError(f"{path}: {name} does not hold numbers.\nUse the file as it was published.") from None
    fixed = tuple(length for length in shape if length != -1)
    if array.shape == fixed:  # the free axis had length one, and was dropped
        return array.reshape(shape)
    fits = array.ndim == len(shape) and all(want in (-1, got) for want, got in zip(shape, array.shape))  # noqa: B905
    if not fits:
        wanted = " × ".join("n" if length == -1 else str(length) for length in shape)
        found = " × ".join(map(str, array.shape)) or "a single value"
        raise UserError(f"{path}: {name} is {found}, not {wanted}.\nUse the file as it was published.")
    return array
