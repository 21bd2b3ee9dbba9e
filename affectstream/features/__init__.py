"""Signal processing on arrays: channels, resampling, band features and signal quality."""

from affectstream.features.bands import BANDS
from affectstream.features.extractor import FeatureExtractor, Window
from affectstream.features.quality import Fault

__all__ = ["BANDS", "Fault", "FeatureExtractor", "Window"]
