"""`[source]`: which live source to read, and what it does not say about itself."""

import re
import unicodedata
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from affectstream.settings.section import Section

_PREFIXES = {"": 1e6, "m": 1e3, "milli": 1e3, "u": 1.0, "μ": 1.0, "micro": 1.0, "n": 1e-3, "nano": 1e-3}


def microvolts_per(unit: str) -> float | None:
    """How many microvolts one `unit` is, however it is spelt; None if it is no voltage."""
    tidy = re.sub(r"[\s_()\[\]-]", "", unicodedata.normalize("NFKC", unit).lower())
    match = re.fullmatch(r"(\w*?)v(?:olts?)?", tidy)
    return _PREFIXES.get(match[1]) if match else None


def _split_at_commas(value: Any) -> Any:
    words = [value] if isinstance(value, str) else value
    if not isinstance(words, list | tuple):
        return value
    return [label.strip() for word in words for label in str(word).split(",") if label.strip()] or None


def _is_voltage(unit: str | None) -> str | None:
    if unit is not None and microvolts_per(unit) is None:
        raise ValueError("use V, mV, uV or nV; for raw counts, set `scale`")
    return unit


Labels = Annotated[tuple[str, ...] | None, BeforeValidator(_split_at_commas)]
Unit = Annotated[str | None, AfterValidator(_is_voltage)]


class SourceSettings(Section):
    stream: str | None = Field(
        default=None, description="LSL stream name, scan://HOST[:PORT] or curry://HOST[:PORT]"
    )
    markers: str | None = Field(default=None, description="Name of the LSL marker stream, or `none`")
    channels: Labels = Field(
        default=None, description="Channel labels in order, a text file of them, `seed` or `quik-cap`"
    )
    unit: Unit = Field(
        default=None, description="Unit of the samples (V, mV, uV or nV), in place of the one declared"
    )
    scale: float | None = Field(default=None, gt=0, description="Microvolts per count, for raw counts")
    sfreq: float | None = Field(
        default=None, gt=0, description="Sampling rate in Hz, in place of the one declared"
    )
    timeout: float = Field(default=10.0, gt=0, description="Seconds to wait for the source to appear")
