"""The participant's full-screen window."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QCloseEvent, QImage, QPainter
from PySide6.QtWidgets import QStackedWidget, QVBoxLayout, QWidget

from affectstream.desktop.widgets import CENTRE, Canvas, write
from affectstream.live.status import Status
from affectstream.player.media import read_picture
from affectstream.player.slides import Slide, SlideView
from affectstream.report.palette import NO_CLASS, class_colours
from affectstream.study.playlist import Stimulus

if TYPE_CHECKING:
    from affectstream.player.playback import Playback, VideoView


class ParticipantWindow(QWidget):
    """`classes` are those of the readout, and empty unless the participant is to see it."""

    closed = Signal()

    def __init__(self, classes: tuple[str, ...]) -> None:
        super().__init__()
        self.playback: Playback | None = None
        self.slides = SlideView()
        self.readout = _Readout(classes)
        self._loaded: Stimulus | None = None
        self._picture: QImage | None = None
        self._video: VideoView | None = None
        self._pages = QStackedWidget()
        self._pages.addWidget(self.slides)
        rows = QVBoxLayout(self)
        rows.setContentsMargins(0, 0, 0, 0)
        rows.setSpacing(0)
        rows.addWidget(self._pages, 9)
        rows.addWidget(self.readout, 1)
        self.readout.setVisible(bool(classes))
        self.setWindowTitle("affectstream: participant")
        self.setCursor(Qt.CursorShape.BlankCursor)

    def show_slide(self, slide: Slide, footnote: str = "") -> None:
        if (slide, footnote) != (self.slides.slide, self.slides.footnote):
            self.slides.slide, self.slides.footnote = slide, footnote
            self.slides.update()

    def load(self, stimulus: Stimulus) -> None:
        """Get a clip ready, so that it starts without delay."""
        if stimulus is self._loaded or stimulus.path is None:
            return
        if stimulus.kind == "image":
            self._picture = read_picture(stimulus.path)
        else:
            from affectstream.player.playback import Playback, VideoView

            if stimulus.kind == "video":
                self._video = VideoView(self._pages)
                self._pages.addWidget(self._video)
            self.playback = Playback(stimulus.path, self._video.sink if self._video else None, self)
        self._loaded = stimulus

    def play(self, stimulus: Stimulus, on_onset: Callable[[float], None]) -> None:
        """`on_onset` is called once the clip is on the screen, with the seconds since it began."""

        def reveal(ago: float) -> None:
            self.slides.picture = self._picture
            self._pages.setCurrentWidget(self._video or self.slides)
            self.repaint()
            on_onset(ago)

        self.load(stimulus)
        if self.playback:
            self.playback.play(reveal)
        else:
            reveal(0.0)

    def unload(self) -> None:
        if self.playback:
            self.playback.close()
        self._pages.setCurrentWidget(self.slides)
        if self._video:
            self._video.deleteLater()
        self.playback = self._video = self._loaded = self._picture = self.slides.picture = None

    def closeEvent(self, event: QCloseEvent) -> None:
        self.closed.emit()


class _Readout(Canvas):
    background = "black"

    def __init__(self, classes: tuple[str, ...]) -> None:
        super().__init__()
        self.label = ""
        self._colours = class_colours(classes)

    def show_status(self, status: Status) -> None:
        label = status.readout.label if status.readout and not status.interrupted else ""
        if label != self.label:
            self.label = label
            self.update()

    def draw(self, painter: QPainter, area: QRectF) -> None:
        colour = self._colours.get(self.label, NO_CLASS)
        write(painter, area, self.label, area.height() * 0.55, colour, CENTRE, bold=True, smallest=14)
