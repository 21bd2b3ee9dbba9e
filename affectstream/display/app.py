"""Open the windows. Call these from the main thread, once `screen.display_problem` has found none."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

# Qt's own module comes first, or pyqtgraph would pick another Qt binding if one is installed.
from PySide6.QtCore import QEvent
from PySide6.QtWidgets import QApplication, QWidget

from affectstream.desktop.placement import Placement, maximise
from affectstream.desktop.screen import display_problem
from affectstream.display.dashboard import Dashboard
from affectstream.display.guard import Guard
from affectstream.display.study import Study
from affectstream.errors import UserError
from affectstream.live.status import Monitor
from affectstream.player.media import survey
from affectstream.stream.lsl.clock import now
from affectstream.study.playlist import Playlist
from affectstream.study.schedule import Schedule


def show_live(monitor: Monitor, *, linger: bool = False) -> None:
    """Show the loop until the window is closed, Ctrl-C is pressed or, without `linger`, it finishes."""
    application = _application()
    linger = linger and not _is_unseen()
    guard = Guard()
    window = Dashboard(monitor, guard)
    window.closed.connect(guard.quit)

    def frame() -> None:
        window.advance()
        if not linger and monitor.status().finished:
            guard.quit()

    with _disposing(window):
        maximise(window, application.primaryScreen())
        guard.run(frame)


def check_media(playlist: Playlist) -> dict[Path, float]:
    """Return the seconds of each video and sound.

    Raises `UserError` for a screen that is not there, or with every clip that cannot be played.
    """
    if QApplication.instance() is None and display_problem():
        _application("-platform", "offscreen")  # decoding needs no screen
    else:
        _application()
        Placement(playlist.study.screen)
    lengths, failures = survey(playlist.stimuli)
    if failures:
        listed = "; ".join(f"{path} ({cause})" for path, cause in failures.items())
        raise UserError(
            f"Cannot play {listed}.\nConvert each to MP4 (H.264), WAV or PNG, or take it out of the playlist."
        )
    return lengths


def run_study(
    monitor: Monitor,
    playlist: Playlist,
    *,
    done: Collection[int] = (),
    on_stimulus: Callable[[str | None], None] | None = None,
    autostart: bool = False,
    operator: bool = True,
) -> bool:
    """Present a playlist, and return whether it reached its end.

    `done` holds the positions, from 1, that are captured already. `on_stimulus` is called with the label as
    a clip appears, and with None as it goes. With `autostart` the study needs nobody to press a key,
    and without `operator` only the participant's window opens. It ends early if the loop finishes.
    """
    _application()
    placement = Placement(playlist.study.screen, operator=operator)
    unattended = autostart or not operator or _is_unseen()
    schedule = Schedule(playlist, monitor.mark, now, done=done, unattended=unattended)
    guard = Guard()
    study = Study(monitor, schedule, placement, guard, on_stimulus or (lambda label: None))
    with _disposing(study.operator, study.participant):
        if operator:
            maximise(study.operator, placement.operator)
        try:
            guard.run(study.frame)
        finally:
            study.close()
    return schedule.completed


def _application(*options: str) -> QApplication:
    application = QApplication.instance() or QApplication(["affectstream", *options])
    assert isinstance(application, QApplication)
    application.setStyle("Fusion")  # the same look on every platform
    application.setQuitOnLastWindowClosed(False)
    return application


def _is_unseen() -> bool:
    """Nobody can press a key or close a window."""
    return QApplication.platformName() in ("offscreen", "minimal")


@contextmanager
def _disposing(*windows: QWidget) -> Iterator[None]:
    """Delete the windows here. Left to the garbage collector, they could be deleted on another thread."""
    try:
        yield
    finally:
        for window in windows:
            window.hide()
            window.deleteLater()
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
