"""The three jobs as functions: `calibrate`, `label` and `live`. The commands call these."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
