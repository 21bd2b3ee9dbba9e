"""What the decoder says: the current emotion, the probabilities, and the verdict on each clip."""

from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter

from affectstream.desktop.widgets import CENTRE, DIM, RIGHT, TEXT, TRACK, WARNING, Canvas, Card, fill, write
from affectstream.display import phrases
from affectstream.live.status import NO_SIGNAL, ClipVerdict, Readout, Status
from affectstream.report.palette import NO_CLASS, class_colours


class Emotion(Card):
    def __init__(self, classes: tuple[str, ...]) -> None:
        super().__init__("Current emotion")
        self.gauge = _Gauge(classes)
        self.body.addWidget(self.gauge, 1)

    def show_status(self, status: Status) -> None:
        state = status.readout, status.interrupted
        if state != (self.gauge.readout, self.gauge.stale):
            self.gauge.readout, self.gauge.stale = state
            self.gauge.update()


class _Gauge(Canvas):
    def __init__(self, classes: tuple[str, ...]) -> None:
        super().__init__()
        self.readout: Readout | None = None
        self.stale = False
        self._colours = class_colours(classes)

    def draw(self, painter: QPainter, area: QRectF) -> None:
        row = min(area.height() * 0.6 / len(self._colours), max(46, area.height() / 9))
        top = area.height() - row * len(self._colours)
        readout = None if self.stale else self.readout
        self._draw_headline(painter, QRectF(0, 0, area.width(), top), readout)
        known = readout and readout.label != NO_SIGNAL
        for index, name in enumerate(self._colours):
            box = QRectF(0, top + index * row, area.width(), row)
            self._draw_bar(painter, box, name, readout.probabilities[index] if readout and known else None)

    def _draw_headline(self, painter: QPainter, box: QRectF, readout: Readout | None) -> None:
        if readout:
            word = readout.label
            notes = [f"true label: {readout.true_label}"] if readout.true_label else []
            notes += ["artefact"] * readout.artefact
        else:
            word, notes = (NO_SIGNAL, []) if self.stale else ("…", [phrases.WAITING])
        size = min(box.height() * 0.46, box.width() * 0.22)
        line = QRectF(0, box.height() * 0.42 - size * 0.7, box.width(), size * 1.4)
        write(painter, line, word, size, self._colours.get(word, NO_CLASS), CENTRE, bold=True, smallest=18)
        below = QRectF(0, line.bottom(), box.width(), 24)
        write(painter, below, "  ·  ".join(notes), max(14, size * 0.2), DIM, CENTRE, smallest=12)

    def _draw_bar(self, painter: QPainter, box: QRectF, name: str, share: float | None) -> None:
        size = min(max(12, box.height() * 0.33), 20)
        thickness = max(3.0, box.height() * 0.2)
        track = QRectF(0, box.bottom() - thickness - 1, box.width(), thickness)
        words = QRectF(0, track.top() - size * 1.5, box.width(), size * 1.4)
        write(painter, words.adjusted(0, 0, -3.5 * size, 0), name, size)
        fill(painter, track, TRACK, thickness / 2)
        if share is not None:
            write(painter, words, f"{share:.0%}", size, TEXT, RIGHT, bold=True)
            track.setWidth(track.width() * share)
            fill(painter, track, self._colours[name], thickness / 2)


class Verdicts(Card):
    def __init__(self, classes: tuple[str, ...]) -> None:
        super().__init__("Verdict on each clip")
        self.rows = _VerdictRows(classes)
        self.body.addWidget(self.rows, 1)

    def show_status(self, status: Status) -> None:
        if status.verdicts != self.rows.verdicts:
            self.rows.verdicts = status.verdicts
            self.rows.update()


class _VerdictRows(Canvas):
    _ROW = 27

    def __init__(self, classes: tuple[str, ...]) -> None:
        super().__init__()
        self.verdicts: tuple[ClipVerdict, ...] = ()
        self._colours = class_colours(classes)

    def draw(self, painter: QPainter, area: QRectF) -> None:
        if not self.verdicts:
            write(painter, area, "No clip has ended yet", 13, DIM, CENTRE)
        for index, verdict in enumerate(self.verdicts[::-1][: int(area.height() // self._ROW)]):
            self._draw_row(painter, index * self._ROW, area.width(), verdict)

    def _draw_row(self, painter: QPainter, top: float, width: float, verdict: ClipVerdict) -> None:
        def cell(left: float, right: float) -> QRectF:
            return QRectF(left, top, right - left, self._ROW)

        split = width * 0.62
        write(painter, cell(0, 26), str(verdict.clip), 13, DIM, RIGHT)
        fill(painter, QRectF(35, top + 8, 11, 11), self._colours.get(verdict.label, NO_CLASS))
        write(painter, cell(53, split - 52), verdict.label, 14)
        write(painter, cell(split - 52, split - 10), f"{verdict.confidence:.0%}", 13, DIM, RIGHT)
        if verdict.label == verdict.true_label:
            write(painter, cell(split, width), "✓ right", 13, DIM)
        elif verdict.true_label:
            write(painter, cell(split, width), f"✗ was {verdict.true_label}", 13, WARNING)
