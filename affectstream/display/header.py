"""The top of a window: the state of stream and decoder, what is wrong, and what to keep in mind."""

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QFrame, QHBoxLayout, QLabel, QVBoxLayout, QWidget

from affectstream.desktop.widgets import (
    ACCENT,
    BACKGROUND,
    DIM,
    RIGHT,
    TEXT,
    WARNING,
    Canvas,
    plain_label,
    write,
)
from affectstream.display import phrases
from affectstream.live.status import Monitor, Status

_DOT = "  ·  "


class Header(QWidget):
    def __init__(self, monitor: Monitor) -> None:
        super().__init__()
        self._monitor = monitor
        self._facts = _Facts()
        self.alarm = plain_label(style="alarm", wrap=True)
        self.notices = Notices()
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
        rows.addWidget(self.notices)
        self.alarm.hide()

    def set_small(self, small: bool) -> None:
        if small != self.alarm.property("small"):
            self.alarm.setProperty("small", small)
            self.alarm.setStyleSheet("")  # has the style read the property again
            self.notices.fold(small)

    def show_status(self, status: Status) -> None:
        stream = phrases.stream_facts(self._monitor.info, len(self._monitor.channels), status)
        words = (phrases.stream_state(status), _DOT.join(stream), _DOT.join(phrases.decoder_facts(status)))
        if words != self._facts.words:
            self._facts.words = words
            self._facts.update()
        self.notices.show_notices(status.notices)

    def show_problems(self, problems: list[str]) -> None:
        self.alarm.setText("\n".join(f"⚠  {problem}" for problem in problems))
        self.alarm.setVisible(bool(problems))


class Notices(QFrame):
    """They stay all through the run. Folded, each has one line; a click unfolds them."""

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("notices")
        self._lines: list[_Line] = []
        self._folded = False
        self._rows = QVBoxLayout(self)
        self._rows.setContentsMargins(10, 3, 10, 3)
        self._rows.setSpacing(1)
        self.hide()

    def show_notices(self, notices: tuple[str, ...]) -> None:
        if notices == tuple(line.text() for line in self._lines):
            return
        for line in self._lines:
            line.hide()
            line.deleteLater()
        self._lines = [_Line(notice, textFormat=Qt.TextFormat.PlainText) for notice in notices]
        for line in self._lines:
            line.setMinimumWidth(1)
            self._rows.addWidget(line)
        self.fold(self._folded)
        self.setVisible(bool(notices))

    def fold(self, folded: bool) -> None:
        self._folded = folded
        for line in self._lines:
            line.setWordWrap(not folded)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.fold(not self._folded)


class _Line(QLabel):
    """Unless it wraps, it ends in an ellipsis where the window does."""

    def paintEvent(self, event: QPaintEvent) -> None:
        if self.wordWrap():
            super().paintEvent(event)
        else:
            with QPainter(self) as painter:
                write(painter, QRectF(self.rect()), self.text(), 13, TEXT, smallest=12)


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
        split = area.width() * (0.62 if decoder else 1)
        write(painter, QRectF(left, 0, split - left, area.height()), stream, 13, DIM, smallest=11)
        write(painter, area.adjusted(split + 10, 0, 0, 0), decoder, 13, DIM, RIGHT, smallest=11)
