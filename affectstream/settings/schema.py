"""The whole settings file."""

from typing import Literal

from pydantic import Field

from affectstream.settings.decoder import DecoderSettings
from affectstream.settings.evaluate import EvaluateSettings
from affectstream.settings.features import FeatureSettings
from affectstream.settings.files import FileSettings
from affectstream.settings.markers import MarkerSettings
from affectstream.settings.section import Section
from affectstream.settings.source import SourceSettings
from affectstream.settings.study import StudySettings


class Settings(Section):
    network: Literal["local", "lan"] = Field(default="local", description="Where LSL looks for streams")
    source: SourceSettings = SourceSettings()
    files: FileSettings = FileSettings()
    features: FeatureSettings = FeatureSettings()
    decoder: DecoderSettings = DecoderSettings()
    markers: MarkerSettings = MarkerSettings()
    study: StudySettings = StudySettings()
    evaluate: EvaluateSettings = EvaluateSettings()
