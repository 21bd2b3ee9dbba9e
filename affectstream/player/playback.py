"""Play a video or a sound. Import this after `media.load_player`."""

import time
from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QObject, QRectF, Qt, Slot
from PySide6.QtGui import QPainter, QResizeEvent
from PySide6.QtMultimedia import QAudioOutput, QMediaDevices, QMediaPlayer, QVideoFrame, QVideoSink
from PySide6.QtMultimediaWidgets import QGraphicsVideoItem
from PySide6.QtWidgets import QFrame, QGraphicsScene, QGraphicsView, QWidget

from affectstream.player.media import PATIENCE, Unplayable, primed, url_of


def has_loudspeaker() -> bool:
    return bool(QMediaDevices.audioOutputs())


class Playback(QObject):
    """One showing of one file; it loads at once. Without a `sink` for the frames, it is only heard."""

    def __init__(self, path: Path, sink: QVideoSink | None, parent: QObject) -> None:
        super().__init__(parent)
        self._sink = sink
        self._on_onset: Callable[[float], None] | None = None
        self._position, self._moved = -1, 0.0
        self._has_frame = False
        self._player = primed(QMediaPlayer(self))
        self._player.setAudioOutput(primed(QAudioOutput(self)))
        self._player.setSource(url_of(path))
        if sink:
            self._player.setVideoSink(sink)
            sink.videoFrameChanged.connect(self._first_frame)
            self._player.pause()  # decodes the first frame now, or its clock would start before its picture
        else:
            self._player.positionChanged.connect(self._first_sound)

    @property
    def seconds(self) -> float:
        """The file's length; 0 until it is known."""
        return self._player.duration() / 1000

    def play(self, on_onset: Callable[[float], None]) -> None:
        """`on_onset` is called with the first frame or sound, and is told how many seconds ago that began."""
        self._on_onset = on_onset
        self._moved = time.monotonic()
        if self._sink is None:
            self._player.play()
        elif self._has_frame:
            self._start_video()

    def has_ended(self) -> bool:
        """Call often while it plays. Raises `Unplayable` if it has failed or stalled."""
        if self._player.error() != QMediaPlayer.Error.NoError:
            raise Unplayable(self._player.errorString())
        if self._player.mediaStatus() == QMediaPlayer.MediaStatus.EndOfMedia:
            if self._on_onset:
                raise Unplayable("it ended before anything was shown")
            return True
        if self._player.position() != self._position:
            self._position, self._moved = self._player.position(), time.monotonic()
        elif time.monotonic() - self._moved > PATIENCE:
            raise Unplayable(f"it stood still for {PATIENCE:g} s")
        return False

    def close(self) -> None:
        self._on_onset = None
        self._player.stop()
        self.deleteLater()

    @Slot(QVideoFrame)
    def _first_frame(self, frame: QVideoFrame) -> None:
        if frame.isValid() and self._sink and not self._has_frame:
            self._has_frame = True
            self._sink.videoFrameChanged.disconnect(self._first_frame)  # later frames need no Python
            frame.toImage()  # the first conversion is slow, and the frame keeps its result
            if self._on_onset:
                self._start_video()

    @Slot("qlonglong")
    def _first_sound(self, position: int) -> None:
        if position > 0:
            self._begin(position / 1000)

    def _start_video(self) -> None:
        self._begin(0.0)
        self._player.play()

    def _begin(self, ago: float) -> None:
        on_onset, self._on_onset = self._on_onset, None
        if on_onset:
            on_onset(ago)


class VideoView(QGraphicsView):
    """Unlike QVideoWidget, this paints with the rest of the window, so a frame's time is known.

    Each showing has its own, or a late frame of the last clip could pass for the first of the next.
    """

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self._item = QGraphicsVideoItem()
        self.sink = self._item.videoSink()
        self.setScene(QGraphicsScene(self))
        self.scene().addItem(self._item)
        self.setBackgroundBrush(Qt.GlobalColor.black)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.resize(parent.size())

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.setSceneRect(QRectF(self.rect()))
        self._item.setSize(self.size().toSizeF())
