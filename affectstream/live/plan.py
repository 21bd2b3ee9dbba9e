"""What a run is to do."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from affectstream.calibrate.store import Calibration
from affectstream.clips.clip import Clip
from affectstream.session.folder import Earlier
from affectstream.session.manifest import Finding, StoredStimulus


@dataclass(frozen=True)
class Plan:
    """With no calibration, a run only records."""

    calibrations: Sequence[Calibration] = ()  # the participant's, the most recent last
    prior: Sequence[Calibration] = ()  # other people's
    stimuli: tuple[StoredStimulus, ...] = ()  # the playlist, in presented order
    recording: Path | None = None  # the file that is labelled
    given: Sequence[Clip] = ()  # from an events table
    duration: float | None = None  # seconds of EEG
    earlier: Earlier = field(default_factory=Earlier)
    verdicts: tuple[Finding, ...] = ()  # on the calibrations
    warm_up: bool = False  # one is known to come
    estimator: Any = None  # the user's own classifier, in place of the model that the settings name
    notes: tuple[str, ...] = ()

    @property
    def classes(self) -> tuple[str, ...]:
        return tuple(sorted({name for calibration in self.calibrations for name in calibration.classes}))

    @property
    def simulated(self) -> bool:
        return any(calibration.simulated for calibration in self.calibrations)
