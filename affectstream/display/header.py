"""The top of a window: the state of stream and decoder, and whatever is wrong."""

from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter
from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from affectstream.desktop.widgets import ACCENT, BACKGROUND, DIM, RIGHT, WARNING, Canvas, plain_label, write
from affectstream.display import phrases
from affectstream.live.status import Monitor, Status

_DOT = "  ·  "


class Header(QWidget):
    def __init__(self, monitor: Monitor) -> None:
        super().__init__()
        self._monitor = monitor
        self._facts = _Facts()
        self.alarm = plain_label(style="alarm", wrap=True)
        line = QHBoxLayout()
        line.setSpacing(14)
        line.addWidget(plain_label("affectstream", "strong"))
        if monitor.info.simulated:
            line.addWidget(plain_label(phrases.SIMULATED, "badge"))
        line.addWidget(self._facts, 1)
        rows = QVBoxLayout(self)
        rows.setContentsMargins(0, 0, 0, 0)
        rows.addLayout(line)
        rows.addWidget(self.alarm)
        self.alarm.hide()

    def show_status(self, status: Status) -> None:
        stream = phrases.stream_facts(self._monitor.info, len(self._monitor.channels), status)
        words = (phrases.stream_state(status), _DOT.join(stream), _DOT.join(phrases.decoder_facts(status)))
        if words != self._facts.words:
            self._facts.words = words
            self._facts.update()

    def show_problems(self, problems: list[str]) -> None:
        self.alarm.setText("\n".join(f"⚠  {problem}" for problem in problems))
        self.alarm.setVisible(bool(problems))


class _Facts(Canvas):
    """Painted, because a label's new text would have the whole window laid out again."""

    background = BACKGROUND

    def __init__(self) -> None:
        super().__init__()
        self.words = ("", "", "")
        self.setFixedHeight(26)

    def draw(self, painter: QPainter, area: QRectF) -> None:
        state, stream, decoder = self.words
        mark, colour = ("●", ACCENT) if state == "receiving" else ("■", WARNING)
        write(painter, area, f"{mark} {state}", 13, colour, bold=True)
        left = painter.fontMetrics().horizontalAdvance(f"{mark} {state}") + 16
        split = area.width() * (0.55 if decoder else 1)
        write(painter, QRectF(left, 0, split - left, area.height()), stream, 13, DIM, smallest=11)
        write(painter, area.adjusted(split + 10, 0, 0, 0), decoder, 13, DIM, RIGHT, smallest=11)
