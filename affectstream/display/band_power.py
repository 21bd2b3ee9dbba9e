"""A scalp map of the power in one band."""

import math

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QImage, QPainter, QPen, QTransform
from scipy.ndimage import distance_transform_edt

from affectstream.desktop.widgets import CENTRE, DIM, RIGHT, Canvas, Card, chooser, write
from affectstream.display.head import Head
from affectstream.features.bands import BANDS
from affectstream.features.montage import scalp_weights
from affectstream.features.quality import SPOILING
from affectstream.live.status import Signal, Status

_SIZE = 48  # cells across the map
_NARROWEST = 4.0  # dB that the colours span at least, so that an even map looks even


def decibels(entropy: NDArray[np.float64]) -> NDArray[np.float64]:
    """Power in dB above 1 µV², from DE = ln(2πe·variance) / 2."""
    return (2 * entropy - math.log(2 * math.pi * math.e)) * 10 / math.log(10)


class BandPowerCard(Card):
    def __init__(self, channels: tuple[str, ...]) -> None:
        super().__init__("Band power")
        self.map = _Map(channels)
        self._signal: Signal | None = None
        names = (f"{band} {low:g}–{high:g} Hz" for band, (low, high) in BANDS.items())
        self.band = chooser(names, list(BANDS).index("alpha"), lambda _: self._redraw())
        self.heading.addWidget(self.band)
        self.body.addWidget(self.map, 1)

    def show_status(self, status: Status) -> None:
        if status.signal is not self._signal:
            self._signal = status.signal
            self._redraw()

    def _redraw(self) -> None:
        if self._signal:
            power = decibels(self._signal.band_entropy[self.band.currentIndex()])
            self.map.show_power(np.where(self._signal.faults & int(SPOILING), np.nan, power))


class _Map(Canvas):
    """Where positions are unknown there is no scalp to colour, and each channel is a dot."""

    def __init__(self, channels: tuple[str, ...]) -> None:
        super().__init__()
        self._head = Head(channels)
        weights = None if self._head.is_grid else scalp_weights(channels, _SIZE)
        self._weights = None if weights is None else _extend_past_the_rim(weights)
        self._colours = pg.colormap.get("viridis").getLookupTable(nPts=256, alpha=False)
        self._levels: NDArray[np.float64] | None = None  # (n_channels,) from 0 to 1
        self._limits = (0.0, 0.0)

    def show_power(self, power: NDArray[np.float64]) -> None:
        """`power` is in dB, (n_channels,). A NaN channel takes the middle value, and so makes no hot spot."""
        good = np.isfinite(power)
        self._levels = None
        if good.any():
            low, middle, high = np.percentile(power[good], (2, 50, 98))
            margin = max(0.0, _NARROWEST - (high - low)) / 2
            low, high = self._limits = math.floor(low - margin), math.ceil(high + margin)
            self._levels = (np.where(good, power, middle) - low) / (high - low)
        self.update()

    def draw(self, painter: QPainter, area: QRectF) -> None:
        centre, radius = self._head.fit(area.adjusted(0, 0, 0, -22))
        if self._levels is not None:
            if self._weights is None:
                self._draw_dots(painter, self._head.points(centre, radius), radius, self._levels)
            else:
                self._draw_scalp(painter, centre, radius, self._weights @ self._levels)
            self._draw_scale(painter, QRectF(centre.x() - 50, area.bottom() - 12, 100, 8))
        self._head.draw_outline(painter, centre, radius)

    def _draw_scalp(self, painter: QPainter, centre: QPointF, radius: float, cells: NDArray) -> None:
        brush = QBrush(self._image(cells.reshape(_SIZE, _SIZE)[::-1]))
        zoom = 2 * radius / (_SIZE - 1)
        corner = centre - QPointF(1, 1) * zoom * _SIZE / 2
        brush.setTransform(QTransform(zoom, 0, 0, zoom, corner.x(), corner.y()))
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(brush)
        painter.drawEllipse(centre, radius, radius)
        painter.setPen(QPen(QColor(0, 0, 0, 130), max(2, radius / 45), c=Qt.PenCapStyle.RoundCap))
        painter.drawPoints(self._head.points(centre, radius))

    def _draw_dots(self, painter: QPainter, points: list[QPointF], radius: float, levels: NDArray) -> None:
        size = 0.45 * self._head.spacing * radius
        painter.setPen(Qt.PenStyle.NoPen)
        for point, colour in zip(points, self._rgb(levels).tolist(), strict=True):
            painter.setBrush(QColor(*colour))
            painter.drawEllipse(point, size, size)

    def _draw_scale(self, painter: QPainter, bar: QRectF) -> None:
        painter.drawImage(bar, self._image(np.linspace(0, 1, 64)[None]))
        write(painter, QRectF(bar.left() - 46, bar.top(), 40, 8), f"{self._limits[0]}", 11, DIM, RIGHT)
        write(painter, QRectF(bar.right(), bar.top(), 76, 8), f"{self._limits[1]} dB µV²", 11, DIM, CENTRE)

    def _rgb(self, levels: NDArray) -> NDArray[np.uint8]:
        return self._colours[(np.clip(levels, 0, 1) * 255).astype(np.uint8)]

    def _image(self, levels: NDArray) -> QImage:
        height, width = levels.shape
        pixels = self._rgb(levels).tobytes()
        return QImage(pixels, width, height, 3 * width, QImage.Format.Format_RGB888).copy()


def _extend_past_the_rim(weights: NDArray) -> NDArray:
    """Give each cell outside the head the weights of the nearest inside, so that the rim is smooth."""
    outside = np.isnan(weights).any(axis=1).reshape(_SIZE, _SIZE)
    rows, columns = distance_transform_edt(outside, return_distances=False, return_indices=True)
    return weights[(rows * _SIZE + columns).ravel()]
