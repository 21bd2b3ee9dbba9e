"""The LSL streams on which a run publishes its readout and the player's markers."""

from collections.abc import Sequence

from affectstream.live.status import Readout
from affectstream.stream.lsl.clock import now
from affectstream.stream.lsl.outlets import MarkerOutlet, ReadoutOutlet


class Outlets:
    """Opened before the source, so that other programs can connect ahead of the first readout."""

    def __init__(self, name: str, classes: Sequence[str], *, simulated: bool, player: bool) -> None:
        self._readout = ReadoutOutlet(name, classes, simulated) if classes else None
        self._markers = MarkerOutlet(f"{name}-markers") if player else None

    def publish(self, readout: Readout, last_sample_time: float | None) -> float | None:
        """Send a readout, and return the seconds since its window's last sample."""
        if self._readout:
            self._readout.push(readout.label, readout.probabilities)
        return None if last_sample_time is None else now() - last_sample_time

    def mark(self, text: str, timestamp: float) -> None:
        if self._markers:
            self._markers.push(text, timestamp)

    def close(self) -> None:
        for outlet in (self._readout, self._markers):
            if outlet:
                outlet.close()
