"""A head seen from above, nose up, and the place of each channel on it."""

import math

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen

from affectstream.desktop.widgets import DIM
from affectstream.features.montage import positions

_IN_A_ROW = 10  # channels without a position, under the head
_ROW = 0.26  # head radii


class Head:
    """Channels of unknown position sit in rows under the head. If most are unknown, all form a grid."""

    def __init__(self, channels: tuple[str, ...]) -> None:
        places = np.array(positions(channels), float)
        unknown = np.isnan(places[:, 0])
        self.is_grid = bool(unknown.mean() > 0.5)
        if self.is_grid:
            columns = math.ceil(math.sqrt(len(channels)))
            places = _rows(len(channels), columns, 2.2 / columns)
            places[:, 1] -= places[:, 1].min() / 2
        elif unknown.any():
            places[unknown] = _rows(int(unknown.sum()), _IN_A_ROW, _ROW) - (0, 1.3)
        self._places = places
        distances = np.linalg.norm(places[:, None] - places, axis=2) + 9 * np.eye(len(places))
        self.spacing = min(float(np.median(distances.min(axis=1))), 0.5)  # head radii
        self._reach = max(1.16, float(np.abs(places[:, 0]).max()) + 0.1)
        self._top = max(1.16, float(places[:, 1].max()) + 0.1)
        self._bottom = min(-1.06, float(places[:, 1].min()) - 0.22)

    def fit(self, area: QRectF) -> tuple[QPointF, float]:
        """The centre and the radius of the largest head that `area` holds."""
        radius = min(area.width() / (2 * self._reach), area.height() / (self._top - self._bottom))
        return area.center() + QPointF(0, radius * (self._top + self._bottom) / 2), radius

    def points(self, centre: QPointF, radius: float) -> list[QPointF]:
        return [QPointF(centre.x() + x * radius, centre.y() - y * radius) for x, y in self._places.tolist()]

    def draw_outline(self, painter: QPainter, centre: QPointF, radius: float) -> None:
        if self.is_grid:
            return
        painter.setPen(QPen(QColor(DIM), 1))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.drawEllipse(centre, radius, radius)
        nose = ((-0.13, -0.992), (0, -1.13), (0.13, -0.992))
        painter.drawPolyline([centre + QPointF(x, y) * radius for x, y in nose])
        for side in (-1, 1):
            ear = QRectF(-0.09 * radius, -0.18 * radius, 0.18 * radius, 0.36 * radius)
            painter.drawArc(ear.translated(centre + QPointF(side * 0.985 * radius, 0)), -1440 * side, 2880)


def _rows(count: int, columns: int, spacing: float) -> NDArray[np.float64]:
    """Places, (count, 2), in centred rows that go down from y = 0."""
    row, column = np.divmod(np.arange(count), columns)
    return np.column_stack([column - (min(count, columns) - 1) / 2, -row]) * spacing
