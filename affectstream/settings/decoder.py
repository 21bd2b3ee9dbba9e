"""`[decoder]`: how windows become labels."""

from typing import Literal

from pydantic import Field

from affectstream.settings.section import Section


class DecoderSettings(Section):
    model: str = Field(default="default", description="The model that is refit during the session")
    same_sitting: bool | None = Field(
        default=None,
        description="Whether the cap has stayed on since the calibration; unset, the decoder decides",
    )
    mix: Literal["even", "unknown"] = Field(
        default="even", description="Whether the session holds each emotion about equally often"
    )
    min_confidence: float = Field(
        default=0.0, ge=0, le=1, description='Below this the readout says "uncertain"'
    )
    learn_from_ratings: bool = Field(
        default=True, description="Use the rating after a clip as that clip's label"
    )
