"""What the participant sees when no video is on. Nothing here tells a clip's label."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QImage, QPainter

from affectstream.desktop.widgets import CENTRE, DIM, TEXT, TRACK, Canvas, fill, write, write_paragraph
from affectstream.study.schedule import Phase, Schedule

RATING_KEYS = "1234567890abcdefghijklmnopqrstuvwxyz"
INTENSITIES = ("barely", "slightly", "moderately", "strongly", "very strongly")
_READING = 5.0  # seconds for which the baseline's instruction shows; reading moves the eyes
_IN_A_ROW = 5


@dataclass(frozen=True)
class Slide:
    text: str = ""
    note: str = ""
    cross: bool = False
    choices: tuple[str, ...] = ()


def slide_for(schedule: Schedule, emotions: Sequence[str]) -> Slide:
    left = schedule.length - schedule.elapsed
    match schedule.phase:
        case Phase.READY:
            return Slide("Please sit comfortably. We will begin shortly.")
        case Phase.BASELINE:
            note = "Relax, keep your eyes open, and look at the cross."
            return Slide(cross=True, note=note if schedule.elapsed < _READING else "")
        case Phase.CUE:
            total = len(schedule.playlist.stimuli)
            return Slide(cross=True, note=f"Part {schedule.position} of {total} starts in {math.ceil(left)}")
        case Phase.CLIP if schedule.stimulus:
            text = schedule.stimulus.text if schedule.stimulus.kind == "instruction" else None
            return Slide(text or "", cross=schedule.stimulus.kind == "audio")
        case Phase.RATING if schedule.emotion is None:
            note = f"Press the key of your answer.   {math.ceil(left)} s"
            return Slide("What did you feel?", note, choices=tuple(emotions))
        case Phase.RATING:
            note = f"Backspace goes back.   {math.ceil(left)} s"
            return Slide(f"How strongly did you feel “{schedule.emotion}”?", note, choices=INTENSITIES)
        case Phase.INTERVAL:
            return Slide("Rest for a moment.")
        case Phase.PAUSED:
            return Slide("A short pause. Please stay seated.")
    return Slide("That was all. Thank you!")


class SlideView(Canvas):
    background = "black"

    def __init__(self) -> None:
        super().__init__()
        self.slide = Slide()
        self.picture: QImage | None = None
        self.footnote = ""

    def draw(self, painter: QPainter, area: QRectF) -> None:
        def band(top: float, height: float) -> QRectF:
            return QRectF(
                0.08 * area.width(), top * area.height(), 0.84 * area.width(), height * area.height()
            )

        if self.picture:
            box = QRectF()
            box.setSize(self.picture.size().toSizeF().scaled(area.size(), Qt.AspectRatioMode.KeepAspectRatio))
            box.moveCenter(area.center())
            painter.drawImage(box, self.picture)
            return
        unit = area.height() / 100
        if self.slide.cross:
            for width, height in ((7, 0.6), (0.6, 7)):
                arm = QRectF(0, 0, width * unit, height * unit)
                arm.moveCenter(area.center())
                fill(painter, arm, TEXT, 0)
        write_paragraph(painter, band(0.1, 0.2 if self.slide.choices else 0.8), self.slide.text, 5.5 * unit)
        _draw_choices(painter, band(0.33, 0.44), self.slide.choices, unit)
        write(painter, band(0.58 if self.slide.cross else 0.8, 0.08), self.slide.note, 3 * unit, DIM, CENTRE)
        write(painter, band(0.94, 0.05), self.footnote, 2 * unit, DIM, CENTRE)


def _draw_choices(painter: QPainter, area: QRectF, choices: tuple[str, ...], unit: float) -> None:
    rows = math.ceil(len(choices) / _IN_A_ROW)
    for index, (key, choice) in enumerate(zip(RATING_KEYS, choices, strict=False)):
        columns = math.ceil(len(choices) / rows)
        width, height = area.width() / max(columns, 4), min(area.height() / rows, 24 * unit)
        row, column = divmod(index, columns)
        left = area.center().x() + (column - columns / 2) * width
        top = area.center().y() + (row - rows / 2) * height
        tile = QRectF(left, top, width, height).adjusted(unit, unit, -unit, -unit)
        fill(painter, tile, TRACK, 1.5 * unit)
        half = tile.height() / 2
        write(
            painter, tile.adjusted(0, 0.2 * half, 0, -half), key.upper(), 0.55 * half, TEXT, CENTRE, bold=True
        )
        write_paragraph(painter, tile.adjusted(unit, half, -unit, -unit), choice, 3.2 * unit)
