"""Which window goes on which screen."""

from PySide6.QtGui import QGuiApplication, QScreen
from PySide6.QtWidgets import QWidget

from affectstream.errors import UserError

_TITLE_BAR = 64  # pixels: its height, and as much below


def maximise(window: QWidget, screen: QScreen) -> None:
    window.setGeometry(screen.availableGeometry())
    window.showMaximized()


def centre(window: QWidget, screen: QScreen, width: int, height: int) -> None:
    """Open a window in the middle of a screen, or over all of one that is too small for that."""
    room = screen.availableGeometry()
    if width > room.width() or height + _TITLE_BAR > room.height():
        maximise(window, screen)
    else:
        window.setGeometry(room.center().x() - width // 2, room.center().y() - height // 2, width, height)
        window.show()
    window.activateWindow()


class Placement:
    """Screen 1 is the main one. The participant has the `chosen` screen, or else the last."""

    def __init__(self, chosen: int | None, *, operator: bool = True) -> None:
        screens = QGuiApplication.screens()
        if chosen and chosen > len(screens):
            found = ", ".join(
                f"{number} ({screen.size().width()}×{screen.size().height()})"
                for number, screen in enumerate(screens, 1)
            )
            raise UserError(f"There is no screen {chosen}. Set `screen` in [study] to one of: {found}.")
        self.participant = screens[chosen - 1 if chosen else -1]
        self.operator = next((screen for screen in screens if screen is not self.participant), screens[0])
        self.shared = operator and len(screens) == 1

    def arrange(self, participant: QWidget, operator: QWidget, *, waiting: bool) -> None:
        """On a shared screen, the operator has it while the study waits."""
        if self.shared and waiting:
            participant.hide()
            operator.activateWindow()
        elif not participant.isVisible():
            participant.setScreen(self.participant)
            participant.setGeometry(self.participant.geometry())
            participant.showFullScreen()
            participant.raise_()
            participant.activateWindow()
