"""`[evaluate]`: how a data set is evaluated."""

from typing import Literal

from pydantic import Field

from affectstream.settings.section import Section

Protocol = Literal["live", "offline", "paper"]
Split = Literal["cross-session", "within-session", "leave-one-subject-out", "few-labels"]
Origin = Literal["lds", "moving-average", "unsmoothed", "raw"]
Rating = Literal["valence", "arousal", "dominance"]
Parameter = bool | int | float | str


class EvaluateSettings(Section):
    protocol: Protocol | None = Field(default=None, description="What a model may see")
    models: tuple[str, ...] = Field(
        default=(), description="Models to compare; unset, the decoder's model, or JCSFE under `paper`"
    )
    conditions: tuple[str, ...] = Field(
        default=("standard",),
        min_length=1,
        description="Conditions that the decoder is tried under; with `shapes`, cold and warm unless set",
    )
    shapes: tuple[str, ...] = Field(
        default=(),
        description="Shapes of session to arrange the test clips in, or `all`; unset, as they were recorded",
    )
    split: Split | None = Field(
        default=None, description="Unset, cross-session, or within-session if nobody has two sessions"
    )
    subjects: tuple[str, ...] = Field(default=(), description="Subjects to use; unset, all")
    input: Origin | None = Field(
        default=None, description="Which form of the data to start from; unset, what suits the protocol"
    )
    rating: Rating = Field(default="valence", description="The DREAMER rating that gives the labels")
    labelled_clips: int = Field(
        default=1, ge=1, description="Labelled clips of each emotion in the few-labels split"
    )
    max_labelled: int = Field(
        default=4000, ge=100, description="Most labelled windows in leave-one-subject-out, evenly spaced"
    )
    parameters: dict[str, dict[str, Parameter]] = Field(
        default={}, description="For each model, settings in place of its defaults"
    )
    grids: dict[str, dict[str, tuple[Parameter, ...]]] = Field(
        default={}, description="For each model, the values that `paper` tries, in place of its own grid"
    )
    jobs: int | None = Field(default=None, ge=1, description="Fits at a time; unset, one for each core")
    scheduler: str | None = Field(default=None, description="Address of a Dask scheduler that runs the fits")
