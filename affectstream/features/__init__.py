"""Signal processing on arrays: channels, resampling, band features and signal quality."""

from affectstream.features.extractor import FeatureExtractor
from affectstream.features.quality import Fault

__all__ = ["Fault", "FeatureExtractor"]
