"""The operator's view of a study: what is on, how far it has come, and the buttons."""

import math
from collections.abc import Iterable

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen
from PySide6.QtWidgets import QFrame, QHBoxLayout, QPushButton

from affectstream.desktop.widgets import CENTRE, DIM, RIGHT, TEXT, TRACK, Canvas, fill, ink_on, write
from affectstream.display import phrases
from affectstream.report.palette import class_colours
from affectstream.study.schedule import RUNNING, Fate, Phase, Schedule
from affectstream.study.stimulus import Stimulus

KEYS = {"start": "Space", "pause": "Esc", "skip": "Ctrl+K", "redo": "Ctrl+R", "end": "Ctrl+Q"}
_SKIPPED = {Phase.BASELINE: "baseline", Phase.RATING: "rating", Phase.INTERVAL: "break"}
_NO_LABEL = "#5B7C99"
_BUTTON_STYLE = "QPushButton { padding: 4px 2px; font-size: 12px; }"


class Controls(QFrame):
    def __init__(self, schedule: Schedule, labels: Iterable[str]) -> None:
        super().__init__()
        self.setObjectName("card")
        self._schedule = schedule
        self.progress = _Progress(schedule, class_colours(labels))
        self.buttons = {action: QPushButton() for action in KEYS}
        self.buttons["start"].setObjectName("main")
        row = QHBoxLayout(self)
        row.setContentsMargins(12, 5, 6, 5)
        row.setSpacing(4)
        row.addWidget(self.progress, 1)
        row.addSpacing(6)
        for button in self.buttons.values():
            button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            button.setStyleSheet(_BUTTON_STYLE)
            button.setFixedSize(88, 42)  # so that none moves under the mouse when its title changes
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
        again = "baseline" if schedule.phase is Phase.BASELINE else _short_name(schedule, schedule.last)
        skipped = _SKIPPED.get(schedule.phase) or _short_name(schedule, schedule.position)
        for action, title, enabled in (
            ("start", "Start" if schedule.phase is Phase.READY else "Resume", schedule.can_start),
            ("pause", "Pause", schedule.phase in RUNNING),
            ("skip", f"Skip {skipped}", schedule.can_skip),
            ("redo", f"Redo {again}", schedule.can_redo),
            ("end", "End", True),
        ):
            self.buttons[action].setText(f"{title.strip()}\n{KEYS[action]}")
            self.buttons[action].setEnabled(enabled)


def headline(schedule: Schedule) -> str:
    place = clip = _place(schedule, schedule.position)
    if stimulus := schedule.stimulus:
        clip += ": " + "  ·  ".join(
            filter(None, (stimulus.typed_label or stimulus.label or stimulus.condition, stimulus.name))
        )
    match schedule.phase:
        case Phase.READY if schedule.outcomes and place:
            return f"Check the signal, then Start at {place}"
        case Phase.READY:
            return "Check the signal, then press Start"
        case Phase.BASELINE:
            return "Rest baseline"
        case Phase.CUE:
            return f"Cue for {clip}"
        case Phase.PAGE if schedule.waits_for_key:
            return f"Waiting for the participant's key on a {clip}"
        case Phase.CLIP | Phase.PAGE:
            return clip[:1].upper() + clip[1:]
        case Phase.RATING:
            return f"Rating of {_place(schedule, schedule.last)}"
        case Phase.INTERVAL:
            return f"Break before {clip}"
        case Phase.PAUSED:
            return f"Paused before {place}" if place else "Paused"
    return "Finished"


def _short_name(schedule: Schedule, position: int | None) -> str:
    """Clips are numbered as the participant's cue numbers them."""
    role = schedule.playlist.stimuli[position - 1].role if position else ""
    return f"clip {schedule.playlist.numbered(position)[0]}" if role in ("clip", "warm-up") else role


def _place(schedule: Schedule, position: int | None) -> str:
    name = _short_name(schedule, position)
    if not (position and name.startswith("clip")):
        return name
    is_warm_up = schedule.playlist.stimuli[position - 1].role == "warm-up"
    return f"{'warm-up ' * is_warm_up}{name} of {schedule.playlist.numbered(position)[1]}"


class _Progress(Canvas):
    """A line of words over one segment for each clip."""

    def __init__(self, schedule: Schedule, colours: dict[str, str]) -> None:
        super().__init__()
        self.length = math.inf
        self._schedule = schedule
        self._colours = colours
        self.setFixedHeight(44)

    def draw(self, painter: QPainter, area: QRectF) -> None:
        schedule = self._schedule
        line = QRectF(0, 0, area.width(), 24)
        write(painter, line.adjusted(0, 0, -96, 0), headline(schedule), 16, bold=True, smallest=12)
        if schedule.phase in RUNNING:
            whole = f" / {phrases.clock(math.ceil(self.length))}" if math.isfinite(self.length) else ""
            write(painter, line, phrases.clock(schedule.elapsed) + whole, 14, DIM, RIGHT)
        clips = [(place, one) for place, one in enumerate(schedule.playlist.stimuli, 1) if one.clip_kind]
        width = (area.width() - 2) / len(clips)
        for index, (position, stimulus) in enumerate(clips):
            box = QRectF(1 + index * width, 26, width - min(3, width / 4), 16)
            self._draw_segment(painter, box, position, stimulus)

    def _draw_segment(self, painter: QPainter, box: QRectF, position: int, stimulus: Stimulus) -> None:
        schedule = self._schedule
        outcome, colour = schedule.outcomes.get(position), self._colours.get(stimulus.label or "", _NO_LABEL)
        fill(painter, box, colour if outcome is Fate.DONE else TRACK)
        if position == schedule.position and schedule.phase is not Phase.RATING:
            if schedule.phase is Phase.CLIP:
                share = min(1.0, schedule.elapsed / self.length)
                fill(painter, box.adjusted(0, 0, (share - 1) * box.width(), 0), colour)
            painter.setPen(QPen(QColor(TEXT), 1))
            painter.setBrush(Qt.BrushStyle.NoBrush)
            painter.drawRoundedRect(box, 3, 3)
        elif outcome and box.width() > 14:
            words, ink = (
                (f"✓ {stimulus.typed_label or stimulus.label or stimulus.condition}", ink_on(colour))
                if outcome is Fate.DONE
                else ("✗ skipped", DIM)
            )
            write(painter, box, words if box.width() > 60 else words[0], 11, ink, CENTRE)
