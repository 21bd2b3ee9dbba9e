"""The pictures on the valence and arousal scales. `level` runs from 0 to 1."""

import math
from collections.abc import Callable

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath, QPen

from affectstream.desktop.widgets import TEXT

_RAYS = 12


def draw_face(painter: QPainter, box: QRectF, scale: str, level: float) -> None:
    painter.save()
    painter.translate(box.center())
    side = min(box.width(), box.height())
    painter.scale(side / 200, side / 200)  # the faces are drawn from -100 to 100
    painter.setPen(QPen(QColor(TEXT), 5, Qt.PenStyle.SolidLine, Qt.PenCapStyle.RoundCap))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    FACES[scale](painter, level)
    painter.restore()


def _valence(painter: QPainter, level: float) -> None:
    smile = 2 * level - 1
    painter.drawEllipse(QPointF(), 84, 84)
    _curve(painter, 0, 38 - 13 * smile, 34 + 10 * abs(smile), 58 * smile)
    for side in (-1, 1):
        if smile < 0:
            painter.drawLine(QPointF(17 * side, -42 + 12 * smile), QPointF(43 * side, -42 - 4 * smile))
        else:
            _curve(painter, 30 * side, -42, 13, -16 * smile)
        _dot(painter, 30 * side, -18, 6)


def _arousal(painter: QPainter, level: float) -> None:
    """The mouth neither smiles nor frowns, so that the face tells nothing of valence."""
    painter.drawEllipse(QPointF(), 64, 64)
    painter.drawEllipse(QPointF(0, 33), 12, 0.1 + 14 * level**2)
    for side in (-1, 1):
        if level:
            painter.drawEllipse(QPointF(26 * side, -13), 16, 3 + 17 * level)
            _dot(painter, 26 * side, -13, 1 + 3 * level)
        else:
            _curve(painter, 26 * side, -13, 15, 14)
    for ray in range(_RAYS if level else 0):
        way = QPointF(math.sin(ray * math.tau / _RAYS), math.cos(ray * math.tau / _RAYS))
        painter.drawLine(way * 74, way * (72 + 26 * level))


def _curve(painter: QPainter, x: float, y: float, half_width: float, sag: float) -> None:
    path = QPainterPath(QPointF(x - half_width, y))
    path.quadTo(x, y + sag, x + half_width, y)
    painter.drawPath(path)


def _dot(painter: QPainter, x: float, y: float, radius: float) -> None:
    painter.setBrush(QColor(TEXT))
    painter.drawEllipse(QPointF(x, y), radius, radius)
    painter.setBrush(Qt.BrushStyle.NoBrush)


FACES: dict[str, Callable[[QPainter, float], None]] = {"valence": _valence, "arousal": _arousal}
