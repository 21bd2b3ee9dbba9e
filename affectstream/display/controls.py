"""The operator's view of a study: what is on, how far it has come, and the buttons."""

import math

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen
from PySide6.QtWidgets import QFrame, QHBoxLayout, QPushButton

from affectstream.desktop.widgets import CENTRE, DIM, RIGHT, TEXT, TRACK, Canvas, fill, ink_on, write
from affectstream.display import phrases
from affectstream.report.palette import class_colours
from affectstream.study.schedule import RUNNING, Outcome, Phase, Schedule

KEYS = {"start": "Space", "pause": "Esc", "skip": "Ctrl+K", "redo": "Ctrl+R", "end": "Ctrl+Q"}
_SKIPPED = {Phase.BASELINE: "baseline", Phase.RATING: "rating", Phase.INTERVAL: "break"}


class Controls(QFrame):
    def __init__(self, schedule: Schedule, labels: tuple[str, ...]) -> None:
        super().__init__()
        self.setObjectName("card")
        self._schedule = schedule
        self.progress = _Progress(schedule, class_colours(labels))
        self.buttons = {action: QPushButton() for action in KEYS}
        self.buttons["start"].setObjectName("main")
        row = QHBoxLayout(self)
        row.setContentsMargins(14, 8, 10, 8)
        row.addWidget(self.progress, 1)
        row.addSpacing(10)
        for button in self.buttons.values():
            button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            button.setFixedWidth(112)  # so that none moves under the mouse when its title changes
            row.addWidget(button)
        self._state: object = None
        self.refresh(math.inf)

    def refresh(self, length: float) -> None:
        """`length` is that of the phase in seconds, or infinite."""
        schedule = self._schedule
        state = (schedule.turn, schedule.last, schedule.receiving, int(schedule.elapsed), length)
        if state == self._state:
            return
        self._state = state
        self.progress.length = length
        self.progress.update()
        again = "baseline" if schedule.phase is Phase.BASELINE else f"clip {schedule.last or ''}"
        for action, title, enabled in (
            ("start", "Start" if schedule.phase is Phase.READY else "Resume", schedule.can_start),
            ("pause", "Pause", schedule.phase in RUNNING),
            (
                "skip",
                f"Skip {_SKIPPED.get(schedule.phase, f'clip {schedule.position or str()}')}",
                schedule.can_skip,
            ),
            ("redo", f"Redo {again}", schedule.can_redo),
            ("end", "End", True),
        ):
            self.buttons[action].setText(f"{title.strip()}\n{KEYS[action]}")
            self.buttons[action].setEnabled(enabled)


def headline(schedule: Schedule) -> str:
    total = len(schedule.playlist.stimuli)
    clip = ""
    if stimulus := schedule.stimulus:
        clip = f"{schedule.position} of {total}: {stimulus.label}  ·  {stimulus.name}"
    match schedule.phase:
        case Phase.READY if schedule.outcomes and clip:
            return f"Check the signal, then press Start to go on at clip {schedule.position}"
        case Phase.READY:
            return "Check the signal, then press Start"
        case Phase.BASELINE:
            return "Rest baseline"
        case Phase.CUE:
            return f"Cue for clip {clip}"
        case Phase.CLIP:
            return f"Clip {clip}"
        case Phase.RATING:
            return f"Rating of clip {schedule.last} of {total}"
        case Phase.INTERVAL:
            return f"Break before clip {clip}"
        case Phase.PAUSED:
            return f"Paused before clip {schedule.position} of {total}" if clip else "Paused"
    return "Finished"


class _Progress(Canvas):
    """A line of words over one segment for each clip."""

    def __init__(self, schedule: Schedule, colours: dict[str, str]) -> None:
        super().__init__()
        self.length = math.inf
        self._schedule = schedule
        self._colours = colours
        self.setFixedHeight(50)

    def draw(self, painter: QPainter, area: QRectF) -> None:
        schedule = self._schedule
        line = QRectF(0, 0, area.width(), 26)
        write(painter, line.adjusted(0, 0, -110, 0), headline(schedule), 17, bold=True, smallest=13)
        if schedule.phase in RUNNING:
            whole = f" / {phrases.clock(math.ceil(self.length))}" if math.isfinite(self.length) else ""
            write(painter, line, phrases.clock(schedule.elapsed) + whole, 15, DIM, RIGHT)
        width = (area.width() - 2) / len(schedule.playlist.stimuli)
        for index, stimulus in enumerate(schedule.playlist.stimuli):
            box = QRectF(1 + index * width, 31, width - min(3, width / 4), 17)
            self._draw_segment(painter, box, index + 1, stimulus.label)

    def _draw_segment(self, painter: QPainter, box: QRectF, position: int, label: str) -> None:
        schedule = self._schedule
        outcome = schedule.outcomes.get(position)
        fill(painter, box, self._colours[label] if outcome is Outcome.DONE else TRACK)
        if position == schedule.position and schedule.phase is not Phase.RATING:
            if schedule.phase is Phase.CLIP:
                share = min(1.0, schedule.elapsed / self.length)
                fill(painter, box.adjusted(0, 0, (share - 1) * box.width(), 0), self._colours[label])
            painter.setPen(QPen(QColor(TEXT), 1))
            painter.setBrush(Qt.BrushStyle.NoBrush)
            painter.drawRoundedRect(box, 3, 3)
        elif outcome and box.width() > 14:
            words, ink = (
                (f"✓ {label}", ink_on(self._colours[label]))
                if outcome is Outcome.DONE
                else ("✗ skipped", DIM)
            )
            write(painter, box, words if box.width() > 60 else words[0], 11, ink, CENTRE)
