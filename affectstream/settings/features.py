"""`[features]`: what is measured in each window."""

import re
from typing import Literal

from pydantic import Field, field_validator

from affectstream.settings.section import Section

Kind = Literal["de", "psd", "dasm", "rasm", "dcau"]
Band = Literal["delta", "theta", "alpha", "beta", "gamma"]


class FeatureSettings(Section):
    kinds: tuple[Kind, ...] = Field(default=("de",), min_length=1, description="Feature kinds")
    bands: tuple[Band, ...] = Field(
        default=("delta", "theta", "alpha", "beta", "gamma"), min_length=1, description="Frequency bands"
    )
    window: int = Field(default=4, ge=1, le=60, description="Window length in seconds")
    exclude: tuple[str, ...] = Field(default=(), description="Channels to leave out")
    reference: tuple[str, ...] = Field(
        default=(),
        description='Re-reference to `"average"`, or to channels such as `"M1,M2"`; by default, as recorded',
    )

    @field_validator("reference", mode="before")
    @classmethod
    def _split_names(cls, typed: object) -> object:
        parts = [typed] if isinstance(typed, str) else typed
        if not isinstance(parts, list | tuple) or not all(isinstance(part, str) for part in parts):
            return typed
        names = [name.strip() for part in parts for name in re.split("[,;，、]", part) if name.strip()]
        keywords = {name.lower() for name in names} & {"average", "recorded"}
        if keywords and len(names) > 1:
            raise ValueError(f'give either "{min(keywords)}" or channel names, not both')
        return tuple(keywords - {"recorded"}) if keywords else tuple(names)
