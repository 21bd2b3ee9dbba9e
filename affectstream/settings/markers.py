"""`[markers]`: what markers and trigger codes mean."""

from typing import Annotated

from pydantic import Field, StringConstraints

from affectstream.settings.section import Section

_Label = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]


class MarkerSettings(Section):
    labels: dict[str, _Label] = Field(
        default={}, description="Marker or trigger code that starts a clip, and its label"
    )
    start: tuple[str, ...] = Field(default=("start",), description="Markers that start a clip with no label")
    end: tuple[str, ...] = Field(default=("end",), description="Markers that end a clip or a rest")
    rest: tuple[str, ...] = Field(default=("baseline",), description="Markers that start a rest baseline")
    duration: float | None = Field(
        default=None, gt=0, description="Seconds that a clip lasts if nothing ends it"
    )
