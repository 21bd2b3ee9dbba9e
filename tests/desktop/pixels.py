"""Look at what a widget really draws."""

import numpy as np
from PySide6.QtGui import QColor, QImage


def pixels(source):
    """RGB, (height, width, 3), of a widget or a pixmap."""
    picture = source.grab() if hasattr(source, "grab") else source
    image = picture.toImage().convertToFormat(QImage.Format.Format_RGBX8888)
    return np.array(image.constBits()).reshape(image.height(), image.width(), 4)[..., :3].astype(int)


def where(source, colour, tolerance=12):
    """Which pixels have a colour, given by name or as RGB."""
    rgb = QColor(colour).getRgb()[:3] if isinstance(colour, str) else colour
    return np.abs(pixels(source) - rgb).max(axis=2) <= tolerance


def share(source, colour):
    return where(source, colour).mean()
