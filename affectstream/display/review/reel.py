"""A video or a sound that follows the cursor. Import this after `media.load_player`."""

import time
from pathlib import Path

from PySide6.QtCore import QObject, Slot
from PySide6.QtMultimedia import QAudioOutput, QMediaPlayer, QVideoFrame, QVideoSink

from affectstream.player.frames import paintable
from affectstream.player.media import Unplayable, primed, url_of

_DRIFT = 250  # ms by which playing may stray from the cursor
_SEEK_PAUSE = {False: 0.08, True: 1.5}  # seconds between seeks, by whether it plays; each takes a while
_LAST_FRAME = 60  # ms before the end; at the very end the picture is blank


class Reel(QObject):
    def __init__(self, path: Path, sink: QVideoSink | None, parent: QObject) -> None:
        super().__init__(parent)
        self._player = primed(QMediaPlayer(self))
        self._player.setAudioOutput(primed(QAudioOutput(self)))
        self._sink = sink
        if sink:
            self._player.setVideoSink(sink)
            sink.videoFrameChanged.connect(self._make_paintable)
        self._player.setSource(url_of(path))
        self._sought, self._sought_at = -1, -float("inf")

    def follow(self, seconds: float, playing: bool) -> None:
        """Call once a frame, with the seconds into the file. Raises `Unplayable`."""
        player, states = self._player, QMediaPlayer.PlaybackState
        if player.error() != QMediaPlayer.Error.NoError:
            raise Unplayable(player.errorString())
        if player.mediaStatus() == QMediaPlayer.MediaStatus.LoadingMedia:
            return
        last = max(0, player.duration() - _LAST_FRAME)
        wanted = min(round(seconds * 1000) + 1, last)  # at the very start of a frame, Qt shows the one before
        playing = playing and wanted < last - _DRIFT
        if player.playbackState() != (states.PlayingState if playing else states.PausedState):
            (player.play if playing else player.pause)()
            self._sought, self._sought_at = -1, -float("inf")
        astray = abs(player.position() - wanted) > _DRIFT if playing else wanted != self._sought
        if astray and time.monotonic() - self._sought_at > _SEEK_PAUSE[playing]:
            player.setPosition(wanted)
            self._sought, self._sought_at = wanted, time.monotonic()

    def close(self) -> None:
        self._player.stop()
        self._sink = None
        self.deleteLater()

    @Slot(QVideoFrame)
    def _make_paintable(self, frame: QVideoFrame) -> None:
        if self._sink and (converted := paintable(frame)) is not frame:
            self._sink.setVideoFrame(converted)
