"""Draws a slide or a picture, and takes the participant's clicks."""

import math

from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QImage, QMouseEvent, QPainter

from affectstream.desktop.widgets import CENTRE, DIM, LINE, TEXT, TRACK, Canvas, fill, write, write_paragraph
from affectstream.player.faces import FACES, draw_face
from affectstream.player.slides import Slide
from affectstream.study.rating import Question

_IN_A_ROW = 5


class SlideView(Canvas):
    background = "black"
    picked = Signal(int)  # a choice of the question
    went_back = Signal()
    clicked = Signal()  # on a slide that asks nothing

    def __init__(self) -> None:
        super().__init__()
        self.slide = Slide()
        self.picture: QImage | None = None
        self.footnote = ""
        self.marked: int | None = None  # the choice under the mouse, or that the arrow keys have reached
        self.setMouseTracking(True)

    def show_slide(self, slide: Slide, footnote: str = "") -> None:
        if slide.question != self.slide.question:
            self.marked = None
        if (slide, footnote) != (self.slide, self.footnote):
            self.slide, self.footnote = slide, footnote
            self.setCursor(Qt.CursorShape.ArrowCursor if slide.clickable else Qt.CursorShape.BlankCursor)
            self.update()

    def move_mark(self, step: int) -> None:
        """The first arrow key marks the middle, so that neither end is favoured."""
        if self.slide.question:
            last = len(self.slide.question.choices) - 1
            middle = (last + (step > 0)) // 2
            self._mark(middle if self.marked is None else min(max(self.marked + step, 0), last))

    def tiles(self) -> list[QRectF]:
        """Where each choice of the question is."""
        if not (question := self.slide.question):
            return []
        count, area, unit = len(question.choices), self._band(0.33, 0.4, margin=0.04), self.height() / 100
        rows = 1 if question.ends else math.ceil(count / _IN_A_ROW)
        columns = math.ceil(count / rows)
        width = area.width() / max(columns, 7 if question.ends else _IN_A_ROW)
        height = min(
            area.height() / rows, 26 * unit if question.name in FACES or not question.ends else 16 * unit
        )
        gap = min(unit, width / 16)
        return [
            QRectF(
                area.center().x() + (index % columns - columns / 2) * width,
                area.center().y() + (index // columns - rows / 2) * height,
                width,
                height,
            ).adjusted(gap, gap, -gap, -gap)
            for index in range(count)
        ]

    def back_button(self) -> QRectF:
        return self._band(0.87, 0.06, margin=0.38)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._mark(self._choice_at(event.position()))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if (choice := self._choice_at(event.position())) is not None:
            self.picked.emit(choice)
        elif self.slide.back and self.back_button().contains(event.position()):
            self.went_back.emit()
        elif not self.slide.question:
            self.clicked.emit()

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        """Its second half must not answer the next question."""

    def draw(self, painter: QPainter, area: QRectF) -> None:
        slide, unit = self.slide, area.height() / 100
        if self.picture:
            room = self._band(0, 0.9, margin=0) if slide.note else area
            box = QRectF()
            box.setSize(self.picture.size().toSizeF().scaled(room.size(), Qt.AspectRatioMode.KeepAspectRatio))
            box.moveCenter(room.center())
            painter.drawImage(box, self.picture)
            write(painter, self._band(0.91, 0.08), slide.note, 3 * unit, DIM, CENTRE, smallest=unit)
            return
        if slide.cross:
            for width, height in ((7, 0.6), (0.6, 7)):
                arm = QRectF(0, 0, width * unit, height * unit)
                arm.moveCenter(area.center())
                fill(painter, arm, TEXT, 0)
        if slide.question:
            write_paragraph(painter, self._band(0.1, 0.2), slide.text, 5.5 * unit)
            self._draw_question(painter, slide.question, unit)
        else:
            write_paragraph(
                painter, self._band(*(0.08, 0.7) if slide.note else (0.1, 0.8)), slide.text, 5 * unit
            )
        if slide.back:
            fill(painter, self.back_button(), TRACK, unit)
            write(painter, self.back_button(), slide.back, 2.6 * unit, DIM, CENTRE, smallest=unit)
        write_paragraph(painter, self._band(0.58 if slide.cross else 0.78, 0.09), slide.note, 3 * unit, DIM)
        write(painter, self._band(0.94, 0.05), self.footnote, 2 * unit, DIM, CENTRE)

    def _draw_question(self, painter: QPainter, question: Question, unit: float) -> None:
        tiles = self.tiles()
        for index, (tile, choice) in enumerate(zip(tiles, question.choices, strict=True)):
            fill(painter, tile, LINE if index == self.marked else TRACK, 1.5 * unit)
            half = tile.height() / 2
            if not question.ends:
                key = question.keys[index : index + 1].upper()
                write(
                    painter, tile.adjusted(0, 0.2 * half, 0, -half), key, 0.55 * half, TEXT, CENTRE, bold=True
                )
                write_paragraph(painter, tile.adjusted(unit, half, -unit, -unit), choice, 3.2 * unit)
                continue
            if question.name in FACES:
                picture = tile.adjusted(unit / 2, unit, -unit / 2, -0.6 * half)
                draw_face(painter, picture, question.name, index / (len(tiles) - 1))
                tile = tile.adjusted(0, 1.3 * half, 0, 0)
            write(painter, tile, choice, 4.5 * unit, TEXT, CENTRE, bold=True, smallest=unit)
        if question.ends:
            below = QRectF(tiles[0].bottomLeft(), tiles[-1].bottomRight() + QPointF(0, 8 * unit))
            for words, side in zip(question.ends, (-1, 1), strict=True):
                box = below.adjusted(max(side, 0) * below.width() / 2, 0, min(side, 0) * below.width() / 2, 0)
                edge = Qt.AlignmentFlag.AlignLeft if side < 0 else Qt.AlignmentFlag.AlignRight
                write(
                    painter, box, words, 3.2 * unit, TEXT, edge | Qt.AlignmentFlag.AlignVCenter, smallest=unit
                )

    def _band(self, top: float, height: float, margin: float = 0.08) -> QRectF:
        """The arguments are shares of the screen."""
        wide, high = self.width(), self.height()
        return QRectF(margin * wide, top * high, (1 - 2 * margin) * wide, height * high)

    def _choice_at(self, point: QPointF) -> int | None:
        return next((index for index, tile in enumerate(self.tiles()) if tile.contains(point)), None)

    def _mark(self, choice: int | None) -> None:
        if choice != self.marked:
            self.marked = choice
            self.update()
