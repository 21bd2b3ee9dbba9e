"""Estimators and the online decoder."""

import lazy_loader

# scikit-learn and torch are slow to import, so each name is loaded on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
