"""`[files]`: what a file does not say about itself."""

from typing import Literal

from pydantic import Field

from affectstream.settings.section import Section


class FileSettings(Section):
    cnt_bits: Literal[16, 32] | None = Field(
        default=None, description="Sample width of a Neuroscan .cnt file"
    )
    encoding: str | None = Field(default=None, description="Encoding of tables and playlists")
