"""Joins a study's schedule to the participant's window, the operator's window and the keyboard."""

import math
import sys
import time
from collections.abc import Callable
from functools import partial

from PySide6.QtGui import QKeySequence, QShortcut

from affectstream.desktop.placement import Placement
from affectstream.display.controls import KEYS, Controls
from affectstream.display.dashboard import Dashboard
from affectstream.display.guard import FROZEN, Guard
from affectstream.live.status import Monitor, Status
from affectstream.player.media import Unplayable, load_player, needs_player
from affectstream.player.participant import ParticipantWindow
from affectstream.player.slides import INTENSITIES, RATING_KEYS, slide_for
from affectstream.stream.lsl.clock import now
from affectstream.study.playlist import Stimulus
from affectstream.study.schedule import WAITING, Phase, Schedule

_MUTE = "This computer has no sound output: the clips will be silent."
_CALL_OPERATOR = "The recording needs attention: please call the operator (Esc shows why)."


def _can_be_heard() -> bool:
    load_player()
    from affectstream.player.playback import has_loudspeaker

    return has_loudspeaker()


class Study:
    def __init__(
        self,
        monitor: Monitor,
        schedule: Schedule,
        placement: Placement,
        guard: Guard,
        on_stimulus: Callable[[str | None], None],
    ) -> None:
        self.schedule = schedule
        self._monitor, self._placement, self._guard, self._on_stimulus = (
            monitor,
            placement,
            guard,
            on_stimulus,
        )
        playlist = schedule.playlist
        self._emotions = tuple(sorted({*playlist.labels, *monitor.classes}))  # the order gives nothing away
        self._mute = needs_player(playlist.stimuli) and not _can_be_heard()
        self.controls = Controls(schedule, self._emotions)
        self.operator = Dashboard(monitor, guard, self.controls)
        self.participant = ParticipantWindow(monitor.classes if playlist.study.show_readout else ())
        self._turn = -1
        self._cued: Stimulus | None = None  # loaded during the cue
        self._stimulating = False
        self._failure = ""  # the newest clip that could not be played
        self._beat = time.monotonic()
        self._connect()

    def frame(self) -> None:
        status = self._monitor.status()
        with self._guard.containing("The study"):
            self._direct(status)
        if self.operator.isVisible():
            self.operator.advance()
        if status.finished or self.schedule.phase is Phase.OVER:
            self._guard.quit()

    def close(self) -> None:
        self.schedule.close()
        self._clear()

    def _direct(self, status: Status) -> None:
        schedule = self.schedule
        try:
            self._watch_playback()
            schedule.tick(status.source_state == "receiving" and not status.finished)
            if self._turn != schedule.turn:
                self._present()
        except Unplayable as error:
            self._fail(str(error))
        except Exception as error:
            if schedule.phase in (Phase.CUE, Phase.CLIP):
                self._fail(type(error).__name__)
            raise
        if schedule.phase is not Phase.CLIP:
            unseen = status.problems and self._placement.shared
            self.participant.show_slide(slide_for(schedule, self._emotions), _CALL_OPERATOR if unseen else "")
        self.participant.readout.show_status(status)
        self.controls.refresh(self._length())
        notices = [
            schedule.reason or self._failure,
            _MUTE if self._mute and schedule.phase is Phase.READY else "",
        ]
        self.operator.notices = [notice for notice in notices if notice]

    def _watch_playback(self) -> None:
        stood_still, self._beat = time.monotonic() - self._beat, time.monotonic()
        schedule, playback = self.schedule, self.participant.playback
        if not (
            playback and schedule.stimulus and schedule.phase is Phase.CLIP and self._turn == schedule.turn
        ):
            return
        if stood_still > FROZEN and schedule.stimulus.kind == "video":
            raise Unplayable(f"the picture froze for {stood_still:.0f} s")
        if playback.has_ended():
            schedule.advance()

    def _present(self) -> None:
        schedule, phase = self.schedule, self.schedule.phase
        if not (phase is Phase.CLIP and self._cued == schedule.stimulus):
            self._clear()
        self._placement.arrange(self.participant, self.operator, waiting=phase in WAITING)
        if self.participant.isVisible() and not self.participant.windowHandle().isExposed():
            return  # a window that has only just been opened cannot be painted yet
        self._turn, self._cued = schedule.turn, schedule.stimulus if phase is Phase.CUE else None
        self.participant.show_slide(slide_for(schedule, self._emotions))
        if phase is Phase.CLIP and schedule.stimulus:
            self.participant.play(schedule.stimulus, partial(self._began, schedule.turn))
            return
        self.participant.repaint()
        schedule.shown(now())
        if phase is Phase.CUE and schedule.stimulus:
            self.participant.load(schedule.stimulus)

    def _began(self, turn: int, ago: float) -> None:
        if turn == self.schedule.turn and self.schedule.stimulus:
            self.schedule.shown(now() - ago)
            self._stimulating, self._failure = True, ""
            self._on_stimulus(self.schedule.stimulus.label)

    def _clear(self) -> None:
        self.participant.unload()
        if self._stimulating:
            self._stimulating = False
            self._on_stimulus(None)

    def _fail(self, cause: str) -> None:
        name = self.schedule.stimulus.name if self.schedule.stimulus else ""
        self._failure = f"Clip {self.schedule.position} ({name}) failed and does not count: {cause}."
        self.schedule.fail(self._failure)
        print(self._failure, file=sys.stderr)

    def _length(self) -> float:
        playback = self.participant.playback if self.schedule.phase is Phase.CLIP else None
        return min(self.schedule.length, (playback and playback.seconds) or math.inf)

    def _connect(self) -> None:
        """Keys work in both windows, since only one of them can have the keyboard."""
        schedule = self.schedule
        actions = {
            "start": schedule.start,
            "pause": schedule.pause,
            "skip": schedule.skip,
            "redo": schedule.redo,
            "end": self._guard.quit,
        }
        for name, action in actions.items():
            self.controls.buttons[name].clicked.connect(action)
        keys = {KEYS[name]: action for name, action in actions.items()}
        keys |= {key.upper(): partial(self._choose, index) for index, key in enumerate(RATING_KEYS)}
        keys["Backspace"] = self._unchoose
        for window in (self.operator, self.participant):
            window.closed.connect(self._guard.quit)
            for key, action in keys.items():
                QShortcut(QKeySequence(key), window, action, autoRepeat=False)

    def _choose(self, index: int) -> None:
        if self.schedule.phase is not Phase.RATING:
            return
        if self.schedule.emotion is None and index < len(self._emotions):
            self.schedule.emotion = self._emotions[index]
        elif self.schedule.emotion is not None and index < len(INTENSITIES):
            self.schedule.rate(index + 1)

    def _unchoose(self) -> None:
        self.schedule.emotion = None
