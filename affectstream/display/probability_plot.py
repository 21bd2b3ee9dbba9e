"""The probabilities over time, under two ribbons: the true label and the decoded one."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QPainter

from affectstream.desktop.widgets import (
    CARD,
    CENTRE,
    DIM,
    LINE,
    RIGHT,
    Canvas,
    Card,
    chooser,
    fill,
    ink_on,
    write,
)
from affectstream.live.status import NO_SIGNAL, Monitor, Readout, Status
from affectstream.report.palette import class_colours

_MINUTES = (1, 2, 5, 10)
_MARGIN = 60  # pixels left of the plot, for its axis and for the ribbons' names
_POINTS = 600  # in all the curves together; thick lines are slow to draw


class ProbabilityPlot(Card):
    def __init__(self, monitor: Monitor) -> None:
        super().__init__("Probability over time")
        self._monitor = monitor
        self._newest: Readout | None = None
        colours = class_colours(monitor.classes)
        self.ribbons = _Ribbons(colours)
        self.plot = _make_plot()
        self._curves = [_add_curve(self.plot, colour) for colour in colours.values()]
        self.heading.addWidget(chooser((f"{minutes} min" for minutes in _MINUTES), 1, self._show_span))
        self.body.addWidget(self.ribbons)
        self.body.addWidget(self.plot, 1)
        self._show_span(1)

    def show_status(self, status: Status) -> None:
        if status.readout != self._newest:
            self._newest = status.readout
            self._redraw()

    def _show_span(self, choice: int) -> None:
        span = self.ribbons.span = 60 * _MINUTES[choice]
        self.plot.setXRange(-span, 0, padding=0)
        ticks = [(-span * part / 4, f"−{span * part // 4} s") for part in (1, 2, 3)]
        self.plot.getAxis("bottom").setTicks([ticks])
        self._redraw()

    def _redraw(self) -> None:
        readouts = self._monitor.readouts()
        if not readouts:
            return
        newest = readouts[-1].onset
        shown = [readout for readout in readouts if readout.onset >= newest - self.ribbons.span]
        self.ribbons.show_readouts(shown)
        stride = 1 + len(shown) * len(self._curves) // _POINTS
        points = shown[(len(shown) - 1) % stride :: stride]
        times = np.array([readout.onset - newest for readout in points])
        shares = np.array([readout.probabilities for readout in points])
        shares[[readout.label == NO_SIGNAL for readout in points]] = np.nan
        for curve, share in zip(self._curves, shares.T, strict=True):
            curve.setData(times, share, connect="finite")


def _make_plot() -> pg.PlotWidget:
    plot = pg.PlotWidget(background=CARD, enableMenu=False)
    plot.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    plot.setMouseEnabled(False, False)
    plot.hideButtons()
    plot.setYRange(0, 1, padding=0.1)
    plot.getAxis("left").setWidth(_MARGIN)
    plot.getAxis("left").setTicks([[(0, "0"), (0.5, "50%"), (1, "100%")]])
    plot.getAxis("left").setStyle(hideOverlappingLabels=False)
    plot.showGrid(y=True, alpha=0.5)
    for side in ("left", "bottom"):
        plot.getAxis(side).setPen(LINE)
        plot.getAxis(side).setTextPen(DIM)
    return plot


def _add_curve(plot: pg.PlotWidget, colour: str) -> pg.PlotCurveItem:
    curve = pg.PlotCurveItem(pen=pg.mkPen(colour, width=2.5), antialias=True)
    curve.setSegmentedLineMode("on")  # Qt strokes a long, thick path far more slowly than its pieces
    plot.addItem(curve)
    return curve


class _Ribbons(Canvas):
    _ROW = 22

    def __init__(self, colours: dict[str, str]) -> None:
        super().__init__()
        self.span = 1
        self._colours = colours
        self._runs: dict[str, list[tuple[str, float, float]]] = {"true": [], "decoded": []}
        self.setFixedHeight(2 * self._ROW)

    def show_readouts(self, readouts: Sequence[Readout]) -> None:
        times = np.array([readout.onset for readout in readouts]) - readouts[-1].onset
        step = float(np.diff(times).min()) if len(times) > 1 else 1.0
        self._runs["true"] = _runs([readout.true_label for readout in readouts], times.tolist(), step)
        self._runs["decoded"] = _runs([readout.label for readout in readouts], times.tolist(), step)
        self.update()

    def draw(self, painter: QPainter, area: QRectF) -> None:
        scale = (area.width() - _MARGIN) / self.span
        for row, (title, runs) in enumerate(self._runs.items()):
            top, height = row * self._ROW, self._ROW - 3
            write(painter, QRectF(0, top, _MARGIN - 6, height), title, 11, DIM, RIGHT)
            for label, start, stop in runs:
                start = max(start, -self.span)
                box = QRectF(area.width() + start * scale, top, (stop - start) * scale, height)
                colour = self._colours.get(label, LINE)
                fill(painter, box, colour)
                if box.width() > 36:
                    write(painter, box.adjusted(2, 0, -2, 0), label, 12, ink_on(colour), CENTRE)


def _runs(labels: Sequence[str | None], times: list[float], step: float) -> list[tuple[str, float, float]]:
    """The label, start and stop of each stretch of one label."""
    runs = []
    for label, group in groupby(zip(labels, times, strict=True), key=lambda pair: pair[0]):
        members = [time for _, time in group]
        if label is not None:
            runs.append((label, members[0] - step, members[-1]))
    return runs
