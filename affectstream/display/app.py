"""Open the windows. Call these from the main thread, once `screen.display_problem` has found none."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

# Qt's own module comes first, or pyqtgraph would pick another Qt binding if one is installed.
from PySide6.QtCore import QEvent
from PySide6.QtWidgets import QApplication, QWidget

from affectstream.display.dashboard import Dashboard
from affectstream.display.guard import Guard
from affectstream.display.placement import maximise
from affectstream.live.status import Monitor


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


def _application() -> QApplication:
    os.environ.setdefault("QT_LOGGING_RULES", "qt.multimedia.*=false")
    application = QApplication.instance() or QApplication(["affectstream"])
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
