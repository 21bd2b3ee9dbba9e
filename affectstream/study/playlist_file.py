"""The two ways to type a playlist: TOML, or a table."""

import re
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from affectstream.settings.load import STIMULUS_TABLES, settings_in, wrong_value
from affectstream.settings.study import StudySettings
from affectstream.study.stimulus import Entry
from affectstream.text.seconds import parse_seconds
from affectstream.text.table import Table, read_table
from affectstream.text.toml import BACKSLASH_ADVICE, Document, Place, key_name, read_toml, suggestion

_FIELDS = {
    "label": ("label", "emotion", "trial_type", "condition", "class"),
    "file": ("file", "path", "filename", "file_name", "video", "audio", "image", "media", "stimulus", "clip"),
    "text": ("text", "instruction", "prompt"),
    "duration": ("duration", "seconds", "length"),
    "kind": ("kind", "type"),
    "name": ("name", "title"),
}
_FIELD_BY_KEY = {key: field for field, keys in _FIELDS.items() for key in keys}
_STUDY_TIMES = ("cue", "baseline", "rating", "interval")
_STUDY_COLUMNS = (*_STUDY_TIMES, "shuffle", "seed")


def read_entries(path: Path, encoding: str | None) -> tuple[list[Entry], StudySettings]:
    """Return the stimuli as typed, and the playlist's own study settings."""
    if ".toml" in map(str.lower, path.suffixes):  # Notepad adds .txt
        document = read_toml(path, encoding)
        study = settings_in(document).study
        return _toml_entries(document), study
    columns = _FIELDS | {name: (name,) for name in _STUDY_COLUMNS}
    table = read_table(path, columns, ("label", "file or text"), ("duration", *_STUDY_TIMES), encoding)
    return _table_entries(table), _table_study(table)


def _toml_entries(document: Document) -> list[Entry]:
    names = [key for key in document.values if key_name(key) in STIMULUS_TABLES]
    if len(names) > 1:  # their order in the file is lost
        raise document.error(names[1:2], f"[[{names[1]}]] is mixed with [[{names[0]}]]. Use one spelling.")
    items = document.values[names[0]] if names else []
    if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
        raise document.error(names, "start each stimulus with [[stimulus]], in double brackets.")
    return [_toml_entry(document, (names[0], index), item) for index, item in enumerate(items)]


def _toml_entry(document: Document, place: Place, item: dict[str, Any]) -> Entry:
    values = dict.fromkeys(_FIELDS, "")
    for key, value in item.items():
        field, here = _FIELD_BY_KEY.get(key_name(key)), (*place, key)
        if key_name(key) in StudySettings.model_fields:
            raise document.error(here, f"`{key}` is for the whole study. Move it under [study], at the top.")
        if field is None:
            raise document.error(here, f"unknown key `{key}`. {suggestion(key_name(key), _FIELDS)}")
        if values[field] or isinstance(value, list | dict):
            raise document.error(here, f"a stimulus has one {field}. Start another with [[stimulus]].")
        if field == "file" and re.search(r"[\0-\x1f]", str(value)):  # "clips\new.mp4" holds a newline
            raise document.error(here, f"a backslash in the path was taken as a code.\n{BACKSLASH_ADVICE}")
        values[field] = str(value).strip()
    duration = values.pop("duration")
    try:
        seconds = parse_seconds(duration) if duration else None
    except ValueError as error:
        raise document.error((*place, "duration"), f"the duration {error}") from None
    return Entry(document.where(place), duration=seconds, **values)


def _table_entries(table: Table) -> list[Entry]:
    return [
        Entry(
            f"{table.path.name}, line {row.line}",
            duration=table.seconds(row, "duration"),
            **{field: row[field] for field in _FIELDS if field != "duration"},
        )
        for row in table.rows
    ]


def _table_study(table: Table) -> StudySettings:
    """A column such as `cue` holds one value for the whole study, in one row or in all."""
    values: dict[str, Any] = {}
    for row in table.rows:
        for column in filter(row.__getitem__, _STUDY_COLUMNS):
            value = table.seconds(row, column) if column in _STUDY_TIMES else row[column].lower()
            if values.setdefault(column, value) != value:
                raise table.error(row, f"the {column} differs from an earlier row. Give one for the study.")
            try:
                StudySettings.model_validate({column: value})
            except ValidationError as error:
                raise table.error(row, wrong_value(error)[1]) from None
    return StudySettings.model_validate(values)
