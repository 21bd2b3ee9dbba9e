"""`[calibration]`: what a calibration learns from."""

from pydantic import Field

from affectstream.settings.section import Section


class CalibrationSettings(Section):
    labels_from: str = Field(
        default="stimulus",
        min_length=1,
        description="Where a clip's label comes from: `stimulus`, `rating`, or a scale such as `valence`",
    )
