"""Which window goes on which screen."""

from PySide6.QtGui import QGuiApplication, QScreen
from PySide6.QtWidgets import QWidget

from affectstream.errors import UserError


def maximise(window: QWidget, screen: QScreen) -> None:
    window.setGeometry(screen.availableGeometry())
    window.showMaximized()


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
