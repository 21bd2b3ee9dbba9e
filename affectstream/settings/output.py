"""`[output]`: where a live readout is sent."""

from pydantic import Field

from affectstream.settings.section import Section


class OutputSettings(Section):
    outlet: str = Field(default="affectstream", description="Name of the LSL streams that are sent")
    osc: str | None = Field(default=None, description="`HOST:PORT` to send the readout to over OSC")
