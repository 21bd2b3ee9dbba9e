"""Ask before a recording is ended. The question blocks nothing, so a study goes on behind it."""

from collections.abc import Callable

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QMessageBox, QWidget

from affectstream.desktop.widgets import CARD, DIM, STYLE

KEY = "Ctrl+Q"


class Ending(QObject):
    def __init__(self, end: Callable[[], None]) -> None:
        super().__init__()
        self._end = end
        self._on_close: Callable[[], None] = end
        self._is_asking = False

    def intercept(self, window: QWidget, on_close: Callable[[], None]) -> None:
        """Call `on_close` in place of closing, when the user closes `window`."""
        self._on_close = on_close
        window.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() != QEvent.Type.Close or not event.spontaneous():
            return False
        event.ignore()
        self._on_close()
        return True

    def ask(self, window: QWidget, detail: str = "", on_refusal: Callable[[], None] | None = None) -> None:
        if self._is_asking:
            return
        self._is_asking = True
        box = QMessageBox(window, text="End the recording?")
        box.setWindowTitle("affectstream")
        box.setInformativeText(f"{detail}What has been recorded is kept.")
        box.setStyleSheet(f"{STYLE} QMessageBox {{ background: {CARD}; border: 1px solid {DIM}; }}")
        box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        end = box.addButton(f"End ({KEY})", QMessageBox.ButtonRole.DestructiveRole)
        go_on = box.addButton("Go on", QMessageBox.ButtonRole.RejectRole)
        go_on.setObjectName("main")
        box.setDefaultButton(go_on)  # the participant's space bar must not end it
        QShortcut(QKeySequence(KEY), box, end.click, autoRepeat=False)

        def answered() -> None:
            self._is_asking = False
            if box.clickedButton() is end:
                self._end()
            elif on_refusal:
                on_refusal()

        box.finished.connect(answered)
        box.open()
