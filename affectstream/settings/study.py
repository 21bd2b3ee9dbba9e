"""`[study]`: how a playlist is presented. A playlist's own values come first."""

from pydantic import Field

from affectstream.settings.section import Section


class StudySettings(Section):
    cue: float = Field(default=5.0, ge=0, description="Seconds of cue before each clip")
    baseline: float = Field(default=60.0, ge=0, description="Seconds of rest baseline before the first clip")
    rating: float = Field(default=45.0, ge=0, description="Seconds allowed for the rating; 0 asks for none")
    interval: float = Field(default=0.0, ge=0, description="Seconds of break before the next cue")
    shuffle: bool = Field(default=False, description="Shuffle the clips, avoiding repeats of a label")
    seed: int = Field(default=0, ge=0, description="Seed of the shuffle")
    screen: int | None = Field(default=None, ge=1, description="Screen of the participant's window, from 1")
    show_readout: bool = Field(default=False, description="Show the readout to the participant too")
    participant: str | None = Field(default=None, description="Who is recorded; it also decides their order")
