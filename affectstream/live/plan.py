"""What a run is to do."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from affectstream.calibrate.store import Calibration
from affectstream.session.folder import Earlier


@dataclass(frozen=True)
class Plan:
    """With no calibration, a run only records."""

    calibrations: Sequence[Calibration] = ()  # the participant's, the most recent last
    prior: Sequence[Calibration] = ()  # other people's
    playlist: tuple[tuple[str, str], ...] = ()  # stimulus and label; then only the player starts clips
    recording: Path | None = None  # the file that is labelled
    duration: float | None = None  # seconds of EEG
    earlier: Earlier = field(default_factory=Earlier)

    @property
    def classes(self) -> tuple[str, ...]:
        return tuple(sorted({name for calibration in self.calibrations for name in calibration.classes}))

    @property
    def simulated(self) -> bool:
        return any(calibration.simulated for calibration in self.calibrations)
