"""The last minutes of a running loop's readouts."""

from affectstream.desktop.widgets import Card, chooser
from affectstream.display.time_course import TimeCourse
from affectstream.live.status import Monitor, Readout, Status

_MINUTES = (1, 2, 5, 10)


class ProbabilityPlot(Card):
    def __init__(self, monitor: Monitor) -> None:
        super().__init__("Probability over time")
        self._monitor = monitor
        self._newest: Readout | None = None
        self.course = TimeCourse(monitor.classes)
        self.heading.addWidget(chooser((f"{minutes} min" for minutes in _MINUTES), 1, self._show_span))
        self.body.addWidget(self.course, 1)
        self._show_span(1)

    def show_status(self, status: Status) -> None:
        if status.readout != self._newest:
            self._newest = status.readout
            self._redraw()

    def _show_span(self, choice: int) -> None:
        span = self._span = 60 * _MINUTES[choice]
        self.course.show_axis(-span, 0, [(-span * part / 4, f"−{span * part // 4} s") for part in (1, 2, 3)])
        self._redraw()

    def _redraw(self) -> None:
        if readouts := self._monitor.readouts():
            newest = readouts[-1]
            shown = [readout for readout in readouts if readout.onset >= newest.onset - self._span]
            self.course.show_readouts(shown, newest.onset + newest.duration / 2)
