"""`[source]`: which live source to read, and what it does not say about itself."""

from pydantic import Field

from affectstream.settings.section import Section


class SourceSettings(Section):
    stream: str | None = Field(
        default=None, description="LSL stream name, scan://HOST[:PORT] or curry://HOST[:PORT]"
    )
    markers: str | None = Field(default=None, description="Name of the LSL marker stream")
    channels: tuple[str, ...] | None = Field(
        default=None, description="Channel labels, for a source that has none"
    )
    unit: str | None = Field(default=None, description="Unit of the samples, in place of the one declared")
    scale: float | None = Field(default=None, gt=0, description="Microvolts per count, for raw counts")
    sfreq: float | None = Field(
        default=None, gt=0, description="Sampling rate in Hz, in place of the one declared"
    )
    timeout: float = Field(default=10.0, gt=0, description="Seconds to wait for the source to appear")
