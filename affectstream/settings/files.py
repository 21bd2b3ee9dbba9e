"""`[files]`: what a file does not say about itself."""

from typing import Literal

from pydantic import Field, field_validator

from affectstream.settings.section import Section


class FileSettings(Section):
    cnt_bits: Literal[16, 32] | None = Field(
        default=None, description="Sample width of a Neuroscan .cnt file"
    )
    encoding: str | None = Field(
        default=None, description='Encoding of tables and playlists that are not Unicode, such as "gbk"'
    )
    stream: str | None = Field(default=None, description="Name of the EEG stream in an XDF file")
    channels: tuple[str, ...] | None = Field(default=None, description="Channel labels of an XDF stream")
    scale: float | None = Field(default=None, gt=0, description="Microvolts per unit of an XDF stream")
    sfreq: float | None = Field(default=None, gt=0, description="Sampling rate in Hz of an XDF or CSV file")

    @field_validator("encoding")
    @classmethod
    def _is_known(cls, name: str | None) -> str | None:
        try:
            b"a".decode(name or "utf-8", "ignore")
        except LookupError:
            raise ValueError('it is not a known encoding; try "gbk", "cp1252" or "shift_jis"') from None
        return name
