"""The window that shows a running loop. With the controls of a study on top, it is the operator's window."""

from collections.abc import Callable
from itertools import cycle

from PySide6.QtCore import Signal
from PySide6.QtGui import QCloseEvent, QResizeEvent
from PySide6.QtWidgets import QHBoxLayout, QSizePolicy, QVBoxLayout, QWidget

from affectstream.desktop.widgets import TopWindow
from affectstream.display import phrases
from affectstream.display.band_power import BandPowerCard
from affectstream.display.column import Column
from affectstream.display.emotion import Emotion, VerdictCard
from affectstream.display.guard import Guard
from affectstream.display.header import Header
from affectstream.display.probability_plot import ProbabilityPlot
from affectstream.display.signal_check import SignalCheck
from affectstream.display.traces import Traces
from affectstream.live.status import Monitor, Status

_LOW = 620  # pixels; in a lower window, words give way to the cards


class Dashboard(TopWindow):
    closed = Signal()

    def __init__(self, monitor: Monitor, guard: Guard, controls: QWidget | None = None) -> None:
        super().__init__(f"affectstream: {phrases.SIMULATED}" if monitor.info.simulated else "affectstream")
        self.notices: list[str] = []  # shown with the loop's problems
        self._monitor = monitor
        self._guard = guard
        self.header = Header(monitor)
        self.traces = Traces(monitor)
        self.band_power = BandPowerCard(monitor.channels)
        self.signal_check = SignalCheck(monitor.channels)
        self._parts: dict[str, Callable[[Status], None]] = {
            "The state": self._show_header,
            "The EEG": self.traces.show_status,
            "The band power": self.band_power.show_status,
            "The signal check": self.signal_check.show_status,
        }
        page = QVBoxLayout(self)
        page.setContentsMargins(10, 6, 10, 8)
        page.setSpacing(6)
        page.addWidget(self.header)
        if controls:
            page.addWidget(controls)
        page.addLayout(self._live_layout() if monitor.classes else self._capture_layout(), 1)
        self._turns = cycle(self._parts.items())

    def advance(self) -> None:
        """One frame: the traces, and one other part in its turn, which keeps every frame short."""
        with self._guard.containing("The EEG"):
            self.traces.advance()
        name, show = next(self._turns)
        with self._guard.containing(name):
            show(self._monitor.status())

    def closeEvent(self, event: QCloseEvent) -> None:
        self.closed.emit()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.header.set_small(self.height() < _LOW)

    def _show_header(self, status: Status) -> None:
        problems = list(status.problems)
        if status.interrupted and not problems:
            problems.append("No samples are arriving. Check the amplifier and its software.")
        self.header.show_problems([*problems, *self.notices, *self._guard.problems])
        self.header.show_status(status)

    def _live_layout(self) -> QHBoxLayout:
        self.emotion = Emotion(self._monitor.classes)
        self.verdicts = VerdictCard(self._monitor.classes, self._monitor.info.simulated)
        self.timeline = ProbabilityPlot(self._monitor)
        self._parts["The emotion"] = self.emotion.show_status
        self._parts["The verdicts"] = self.verdicts.show_status
        self._parts["The timeline"] = self.timeline.show_status
        columns = QHBoxLayout()
        columns.addWidget(Column((self.emotion, 13), (self.verdicts, 7), main=self.emotion), 25)
        columns.addWidget(Column((self.timeline, 4), (self.traces, 5), main=self.traces), 48)
        columns.addWidget(Column((self.band_power, 2), (self.signal_check, 3), main=self.signal_check), 27)
        return columns

    def _capture_layout(self) -> QHBoxLayout:
        self.traces.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        columns = QHBoxLayout()
        columns.addWidget(self.traces, 62)
        columns.addWidget(Column((self.signal_check, 7), (self.band_power, 3), main=self.signal_check), 38)
        return columns
