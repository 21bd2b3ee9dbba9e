"""Playlists: the stimuli of a study in the order shown, with its timing."""

import csv
import io
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from affectstream.errors import UserError
from affectstream.settings.study import StudySettings
from affectstream.study.playlist_file import read_entries
from affectstream.study.shuffle import shuffled_order
from affectstream.study.stimulus import KIND_BY_SUFFIX, Stimulus, exists
from affectstream.text.labels import clean_label, to_cell
from affectstream.text.toml import toml_string

__all__ = ["Playlist", "Stimulus", "load_playlist", "write_playlist"]

IMAGE_SECONDS = 12  # three windows


@dataclass(frozen=True)
class Playlist:
    stimuli: tuple[Stimulus, ...]  # in the order shown
    study: StudySettings

    @property
    def labels(self) -> tuple[str, ...]:
        """In alphabetical order, so that the rating keys give nothing away and stay put between days."""
        return tuple(sorted({stimulus.label for stimulus in self.stimuli if stimulus.label}))

    def with_lengths(self, lengths: Mapping[Path, float]) -> "Playlist":
        """Give each video and sound the seconds that it will really play."""

        def timed(stimulus: Stimulus) -> Stimulus:
            length = lengths.get(stimulus.path) if stimulus.path else None
            return (
                replace(stimulus, duration=min(length, stimulus.duration or length)) if length else stimulus
            )

        return replace(self, stimuli=tuple(map(timed, self.stimuli)))


def load_playlist(path: Path, study: StudySettings | None = None, encoding: str | None = None) -> Playlist:
    """The playlist's own times and shuffle come before those of `study`."""
    entries, own = read_entries(path, encoding)
    if not entries:
        raise UserError(
            f"{path.name} lists no stimuli.\n"
            "Write a playlist with `affectstream playlist FOLDER --out FILE`; settings go in --config."
        )
    stimuli = [entry.stimulus(path.absolute().parent) for entry in entries]
    missing = [
        f"{entry.file} ({entry.where.rpartition(', ')[2]})"
        for entry, stimulus in zip(entries, stimuli, strict=True)
        if stimulus.path and not exists(stimulus.path)
    ]
    if missing:
        raise UserError(
            f"{path.name} names files that are missing: {', '.join(missing)}.\n"
            f"Correct the paths; they count from {path.absolute().parent}."
        )
    study = (study or StudySettings()).model_copy(update=own.model_dump(exclude_unset=True))
    if study.shuffle:
        stimuli = [stimuli[i] for i in shuffled_order([one.label or "" for one in stimuli], study.seed)]
    return Playlist(tuple(stimuli), study)


def write_playlist(folder: Path, out: Path) -> list[Path]:
    """List the media in each subfolder under the subfolder's name. Return the files that were passed over."""
    if out.suffix.lower() not in (".toml", ".csv"):
        raise UserError(f"A playlist cannot be written as {out.name}. Give --out a .toml or .csv name.")
    files = sorted(filter(Path.is_file, _visible(folder)), key=_natural_order)
    media = [file for file in files if file.suffix.lower() in KIND_BY_SUFFIX and file.parent != folder]
    if not media:
        raise UserError(
            f"{folder} has no subfolder with videos, sounds or images.\n"
            "Make one for each emotion, such as happy and sad, and put its clips there."
        )
    rows = [
        (
            clean_label(file.relative_to(folder).parts[0]),
            _relative(file, out.parent),
            IMAGE_SECONDS if KIND_BY_SUFFIX[file.suffix.lower()] == "image" else None,
        )
        for file in media
    ]
    content = _as_toml(rows) if out.suffix.lower() == ".toml" else _as_csv(rows)
    out.parent.mkdir(parents=True, exist_ok=True)
    try:
        with out.open("xb") as file:
            file.write(content.encode(errors="replace"))
    except FileExistsError:
        raise UserError(f"{out} exists already. Give --out another name, or delete that file.") from None
    return [file for file in files if file not in media and file.suffix.lower() not in (".toml", ".csv")]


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


def _as_toml(rows: list[tuple[str, str, int | None]]) -> str:
    lines = [
        "[study]",
        "shuffle = true  # no label twice in a row",
        "# seed = 1  # another seed, another order",
        *(
            f"# {name} = {field.default:g}  # {field.description}"
            for name, field in StudySettings.model_fields.items()
            if field.annotation is float
        ),
    ]
    for label, file, seconds in rows:
        lines += ["", "[[stimulus]]", f"label = {toml_string(label)}", f"file = {toml_string(file)}"]
        lines += [f"duration = {seconds}"] if seconds else []
    return "\n".join(lines) + "\n"


def _as_csv(rows: list[tuple[str, str, int | None]]) -> str:
    text = io.StringIO()
    text.write("\ufeff")  # without it, Excel reads UTF-8 as the local code page
    writer = csv.writer(text)
    writer.writerow(["label", "file", "duration", "shuffle"])
    writer.writerows([to_cell(label), to_cell(file), seconds, "true"] for label, file, seconds in rows)
    return text.getvalue()
