"""`[features]`: what is measured in each window."""

from typing import Literal

from pydantic import Field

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
