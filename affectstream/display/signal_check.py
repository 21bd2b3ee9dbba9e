"""A head map of the channels that need attention, and what to do about them."""

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPixmap
from PySide6.QtWidgets import QGridLayout, QLabel, QScrollArea, QWidget

from affectstream.desktop.widgets import CENTRE, DIM, LINE, TEXT, Canvas, Card, plain_label, write
from affectstream.display import phrases
from affectstream.display.head import Head
from affectstream.features.quality import ADVICE, Fault
from affectstream.live.status import Status

GOOD = "#2E9E83"
_CROSS = ((-1, -0.6), (-0.6, -1), (0, -0.4), (0.6, -1), (1, -0.6), (0.4, 0))
# Each fault has its own shape as well as its own colour. A channel shows the first that it has.
MARKS = {
    Fault.MISSING: ("#FFFFFF", (*_CROSS, *((-x, -y) for x, y in _CROSS))),
    Fault.SATURATED: ("#FF6B3D", ((-0.85, -0.85), (0.85, -0.85), (0.85, 0.85), (-0.85, 0.85))),
    Fault.FLAT: ("#56B4E9", ((-1.1, -0.35), (1.1, -0.35), (1.1, 0.35), (-1.1, 0.35))),
    Fault.NOISY: ("#F0E442", ((0, -1.05), (1.05, 0.85), (-1.05, 0.85))),
    Fault.MAINS: ("#E08FD0", ((0, -1.1), (1, 0), (0, 1.1), (-1, 0))),
}


def draw_mark(painter: QPainter, fault: Fault, centre: QPointF, size: float) -> None:
    colour, corners = MARKS[fault]
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(QColor(colour))
    painter.drawPolygon([centre + QPointF(x * size, y * size) for x, y in corners])


class SignalCheck(Card):
    def __init__(self, channels: tuple[str, ...]) -> None:
        super().__init__("Signal check")
        self._channels = channels
        self.map = _Map(channels)
        self.count = plain_label("waiting", "dim")
        self.advice = _Advice()
        self.heading.addWidget(self.count)
        self.body.addWidget(self.map, 5)
        self.body.addWidget(self.advice, 3)
        self.advice.hide()

    def show_status(self, status: Status) -> None:
        signal = None if status.interrupted else status.signal
        faults = signal.faults.tolist() if signal else None
        if faults != self.map.faults:
            self.map.faults = faults
            self.map.update()
            self.count.setText(f"{faults.count(0)} of {len(faults)} good" if faults else "no signal")
            self.advice.show_faults(phrases.faulty_channels(signal, self._channels) if signal else {})


class _Map(Canvas):
    def __init__(self, channels: tuple[str, ...]) -> None:
        super().__init__()
        self.faults: list[int] | None = None
        self._channels = channels
        self._head = Head(channels)

    def draw(self, painter: QPainter, area: QRectF) -> None:
        centre, radius = self._head.fit(area)
        self._head.draw_outline(painter, centre, radius)
        room = self._head.spacing * radius
        size = min(max(0.36 * room, 4), 11)
        points = self._head.points(centre, radius)
        faults = self.faults or [0] * len(points)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(GOOD if self.faults else LINE))
        for point, flags in zip(points, faults, strict=True):
            if not flags:
                painter.drawEllipse(point, 0.5 * size, 0.5 * size)
        few = sum(map(bool, faults)) <= 8
        for name, point, flags in zip(self._channels, points, faults, strict=True):
            if flags:
                draw_mark(painter, next(fault for fault in MARKS if flags & fault.value), point, size)
            if room >= 28 or (flags and few):
                box = QRectF(point.x() - 30, point.y() + size * (1 if flags else 0.6), 60, 13)
                write(painter, box, name, 10, TEXT if flags else DIM, CENTRE, bold=bool(flags))


class _Advice(QScrollArea):
    def __init__(self) -> None:
        super().__init__()
        self._rows = {fault: (_icon(fault), plain_label(wrap=True)) for fault in MARKS}
        sheet = QWidget()
        sheet.setObjectName("scrolled")
        grid = QGridLayout(sheet)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setColumnStretch(1, 1)
        grid.setRowStretch(len(MARKS), 1)
        for row, (icon, words) in enumerate(self._rows.values()):
            grid.addWidget(icon, row, 0, Qt.AlignmentFlag.AlignTop)
            grid.addWidget(words, row, 1)
        self.setWidget(sheet)
        self.setWidgetResizable(True)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)

    def show_faults(self, found: dict[Fault, str]) -> None:
        for fault, (icon, words) in self._rows.items():
            if fault in found:
                words.setText(f"{phrases.fault_word(fault).capitalize()}: {found[fault]}\n{ADVICE[fault]}")
            icon.setVisible(fault in found)
            words.setVisible(fault in found)
        self.setVisible(bool(found))


def _icon(fault: Fault) -> QLabel:
    picture = QPixmap(16, 16)
    picture.fill(Qt.GlobalColor.transparent)
    with QPainter(picture) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        draw_mark(painter, fault, QPointF(8, 8), 6.5)
    return QLabel(pixmap=picture)
