"""Where samples come from and where they go."""

import lazy_loader

# MNE and liblsl are slow to import, so each name is loaded on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
