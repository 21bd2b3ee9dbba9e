"""Read the settings file, and lay the flags over it."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from affectstream.settings.schema import Settings
from affectstream.text.decode import read_text


def load_settings(path: Path | None = None, overrides: Mapping[str, Any] | None = None) -> Settings:
    """`overrides` has dotted keys, such as `decoder.model`."""
    values = tomllib.loads(read_text(path)) if path else {}
    for key, value in (overrides or {}).items():
        table, _, name = key.rpartition(".")
        (values.setdefault(table, {}) if table else values)[name] = value
    return Settings.model_validate(values)
