"""Turn a function's `settings` and keywords into one settings object."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from affectstream.errors import UserError
from affectstream.settings.events import EventSettings
from affectstream.settings.load import load_settings, wrong_value
from affectstream.settings.schema import Settings
from affectstream.text.toml import suggestion

__all__ = ["GivenSettings", "Settings", "resolve_settings"]

GivenSettings = Settings | Mapping[str, Any] | str | PathLike[str] | None

_TABLES = ("source", "files", "features", "calibration", "decoder", "study", "output")
_LISTS = ("kinds", "bands", "exclude", "channels")


def _keywords() -> dict[str, list[tuple[str, str]]]:
    """Each keyword is a flag's name, and sets that key in every table that has it."""
    places: dict[str, list[tuple[str, str]]] = {"features": [("features", "kinds")]}
    for table in _TABLES:
        for key in type(getattr(Settings(), table)).model_fields:
            places.setdefault(key, []).append((table, key))
    for key in EventSettings.model_fields:
        places["events_offset" if key == "offset" else f"{key}_column"] = [("events", key)]
    return places


def resolve_settings(settings: GivenSettings, options: Mapping[str, Any]) -> Settings:
    """Keywords override `settings`. None means not given, and a dict is a whole table."""
    if isinstance(settings, str | PathLike):
        settings = load_settings(Path(settings))
    if settings is not None and not isinstance(settings, Settings | Mapping):
        raise UserError(
            "`settings` must be the path of a settings file, a dict of its tables, or a Settings."
        )
    values = _plain(settings or {})
    places = _keywords()
    for name, value in options.items():
        if name not in places and name not in Settings.model_fields:
            raise UserError(
                f"There is no option `{name}`. {suggestion(name, [*places, 'settings', 'network'])}"
            )
        if value is None:
            continue
        if name in Settings.model_fields and isinstance(value, Mapping | BaseModel):
            values[name] = values.get(name, {}) | _plain(value)
        elif name not in places:
            values[name] = value
        else:
            for table, key in places[name]:
                values.setdefault(table, {})[key] = _as_typed(key, value)
    try:
        return Settings.model_validate(values)
    except ValidationError as error:
        raise UserError(f"In the settings, {wrong_value(error)[1]}") from None


def _plain(values: Mapping[str, Any] | BaseModel) -> dict[str, Any]:
    """A copy, in which what was left unset stays unset."""
    if isinstance(values, BaseModel):
        return values.model_dump(exclude_unset=True)
    return {
        str(key): _plain(value) if isinstance(value, Mapping | BaseModel) else value
        for key, value in values.items()
    }


def _as_typed(key: str, value: Any) -> Any:
    value = str(value) if isinstance(value, PathLike) else value
    if key == "model" and not isinstance(value, str):  # a classifier, which is stored by its name
        return type(value).__name__
    if key in _LISTS and isinstance(value, str):
        return [part.strip() for part in value.split(",") if part.strip()]
    return value
