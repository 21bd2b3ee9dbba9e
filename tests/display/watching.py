"""Watch and work the windows of a study."""

from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from affectstream.display.app import open_windows
from affectstream.display.controls import Controls
from affectstream.display.dashboard import Dashboard
from affectstream.player.participant import ParticipantWindow
from tests.display.acting import window_of
from tests.display.fakes import FakeMonitor


class Camera(FakeMonitor):
    """Keeps what was on the participant's screen as each marker was sent."""

    def __init__(self, **options):
        super().__init__(**{"classes": (), **options})
        self.shots = []

    def mark(self, text, timestamp=None):
        super().mark(text, timestamp)
        window = window_of(ParticipantWindow)
        self.shots.append(window.screen().grabWindow(window.winId()))


def press(key, modifier=Qt.KeyboardModifier.NoModifier):
    QTest.keyClick(QApplication.activeWindow(), key, modifier)


def button(action):
    return window_of(Dashboard).findChild(Controls).buttons[action]


def slide():
    return window_of(ParticipantWindow).slides.slide


def choices():
    return slide().question and slide().question.choices


def present(monitor, playlist, **options):
    with open_windows(monitor, playlist, **options) as windows:
        windows.pump()
    return windows.completed
