"""Write a playlist from a folder of clips."""

import csv
import io
import os
import re
from pathlib import Path

from affectstream.errors import UserError
from affectstream.settings.study import StudySettings
from affectstream.study.stimulus import KIND_BY_SUFFIX, SUBTITLE_SUFFIXES
from affectstream.text.labels import to_cell
from affectstream.text.toml import toml_string

IMAGE_SECONDS = 12  # three windows
_Row = tuple[str, str, int | None]  # the subfolder, the file and its seconds


def write_playlist(folder: Path, out: Path, *, conditions: bool = False) -> list[Path]:
    """List the media of `folder`, and return the files that were passed over.

    A subfolder's name is the label of its clips, or with `conditions` their condition. The clips of a folder
    without such subfolders have neither.
    """
    if out.suffix.lower() not in (".toml", ".csv"):
        raise UserError(f"A playlist cannot be written as {out.name}. Give --out a .toml or .csv name.")
    files = sorted(filter(Path.is_file, _visible(folder)), key=_natural_order)
    found = [file for file in files if file.suffix.lower() in KIND_BY_SUFFIX]
    grouped = [file for file in found if file.parent != folder]
    if not found:
        raise UserError(f"{folder} holds no videos, sounds or images. Name the folder of your clips.")
    if conditions and not grouped:
        raise UserError(
            f"{folder} has no subfolder with clips. Make one for each condition, or omit --conditions."
        )
    media = grouped or found
    rows = [
        (
            file.relative_to(folder).parts[0] if grouped else "",
            _relative(file, out.parent),
            IMAGE_SECONDS if KIND_BY_SUFFIX[file.suffix.lower()] == "image" else None,
        )
        for file in media
    ]
    column = "label" if grouped and not conditions else "condition"
    content = _as_toml(column, rows) if out.suffix.lower() == ".toml" else _as_csv(column, rows)
    out.parent.mkdir(parents=True, exist_ok=True)
    try:
        with out.open("xb") as file:
            file.write(content.encode(errors="replace"))
    except FileExistsError:
        raise UserError(f"{out} exists already. Give --out another name, or delete that file.") from None
    expected = (".toml", ".csv", *SUBTITLE_SUFFIXES)
    return [file for file in files if file not in media and file.suffix.lower() not in expected]


def _visible(folder: Path) -> list[Path]:
    """Everything below `folder`, through linked folders too, apart from what file managers leave behind."""
    found = []
    for child in folder.iterdir():
        if not child.name.startswith(".") and child.name.lower() not in ("thumbs.db", "desktop.ini"):
            is_loop = folder.resolve().is_relative_to(child.resolve())
            found += _visible(child) if child.is_dir() and not is_loop else [child]
    return found


def _natural_order(path: Path) -> str:
    """clip2 comes before clip10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), path.as_posix().lower())


def _relative(file: Path, start: Path) -> str:
    try:
        return Path(os.path.relpath(file.parent.resolve() / file.name, start.resolve())).as_posix()
    except ValueError:  # on another Windows drive
        return file.absolute().as_posix()


def _as_toml(column: str, rows: list[_Row]) -> str:
    lines = [
        "[study]",
        f"shuffle = true  # no {column} twice in a row, and an order for each --participant",
        "# seed = 1  # another seed, another order",
        "# counterbalance = true  # in place of the shuffle, for participants P01, P02, ...",
        '# language = "Chinese"',
        '# questions = ["emotion", "valence", "arousal"]',
        *(
            f"# {name} = {field.default:g}  # {field.description}"
            for name, field in StudySettings.model_fields.items()
            if field.annotation is float
        ),
    ]
    for group, file, seconds in rows:
        lines += ["", "[[stimulus]]"]
        lines += [f"{column} = {toml_string(group)}"] if group else []
        lines += [f"file = {toml_string(file)}"]
        lines += [f"duration = {seconds}"] if seconds else []
    return "\n".join(lines) + "\n"


def _as_csv(column: str, rows: list[_Row]) -> str:
    text = io.StringIO()
    text.write("\ufeff")  # without it, Excel reads UTF-8 as the local code page
    writer = csv.writer(text)
    writer.writerow([column, "file", "duration", "shuffle"])
    writer.writerows([to_cell(group), to_cell(file), seconds, "true"] for group, file, seconds in rows)
    return text.getvalue()
