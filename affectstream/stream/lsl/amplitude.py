"""Bring a stream's samples to microvolts, and refuse a size that no EEG has."""

import re
from collections import Counter

import numpy as np

from affectstream.errors import UserError
from affectstream.settings.source import SourceSettings, microvolts_per
from affectstream.stream.lsl.description import Description

LOOK_SECONDS = 0.25
_LAG_SECONDS = 0.025
# Typical change in µV over the lag. Scalp EEG has 2 to 30; bad contact and mains add much to that.
_USUAL = (0.3, 200.0)
_POSSIBLE = (0.1, 2000.0)
_POWERS = {"0": 1e6, "-3": 1e3, "-6": 1.0, "-9": 1e-3}  # mne-lsl writes the volt's power of ten
_COUNTS = re.compile(r"count|raw|adc|lsb|bit|digital", re.IGNORECASE)
_NO_VOLTAGE = re.compile(r"COUNT|^CNT$|SAMPLE|PACKET|INDEX|^TIME|^SEQ", re.IGNORECASE)


class UnitScaler:
    """The unit is the user's, else the declared one, else whichever of µV and V gives a usual size."""

    def __init__(self, description: Description, settings: SourceSettings) -> None:
        self._description = description
        info = description.info
        self._eeg = [column for column, kind in enumerate(info.kinds) if kind == "eeg"]
        self._lag = max(1, round(_LAG_SECONDS * info.sfreq))
        units = Counter(description.units[column] for column in self._eeg)
        self._unit = units.most_common(1)[0][0] if units else ""
        self._given = settings.scale or microvolts_per(settings.unit or "")
        self._known = self._given or _declared(self._unit) or description.resolution
        if self._known is None and (description.is_integer or _COUNTS.search(self._unit)):
            raise UserError(
                f"{info.name!r} sends raw counts and does not say how large one is.\n"
                "Give the microvolts per count with --scale (1 if they are microvolts already)."
            )
        self._set_factor(self._known or 1.0)
        self._previous: np.ndarray | None = None
        self.judged = not self._eeg
        self.notes: tuple[str, ...] = ()

    def to_microvolts(self, raw: np.ndarray) -> np.ndarray:
        if self._factors is None:
            return raw.astype(np.float32, copy=False)
        with np.errstate(over="ignore"):
            return (raw * self._factors).astype(np.float32)

    def moves(self, raw: np.ndarray) -> bool:
        """Whether there is anything to judge in `raw` (n_samples, n_channels), which follows the last one."""
        if not len(raw):
            return False
        eeg = np.nan_to_num(raw[:, self._eeg])
        previous, self._previous = (eeg[0] if self._previous is None else self._previous), eeg[-1]
        return bool((eeg != previous).any())

    def judge(self, raw: np.ndarray) -> None:
        """Settle the unit, unless `raw` (n_samples, n_channels) is flat or missing."""
        size = variation(raw[:, self._eeg] * self._relative, self._lag)
        if size is None:
            return
        name = self._description.info.name
        if self._known is None:
            self._guess(size)
        elif not _within(size * self._known, _POSSIBLE):
            found = f"The EEG of {name!r} varies by about {size * self._known:.2g} µV, which is implausible."
            if not (self._given or self._description.is_ours):
                raise UserError(f"{found}\n{_remedy(size)}")
            self.notes = (f"{found} Check --unit or --scale.",)
        elif size * self._known > _USUAL[1]:
            self.notes = (
                f"The EEG varies by about {size * self._known:.0f} µV: bad contact, or see --scale.",
            )
        self.judged = True

    def _guess(self, size: float) -> None:
        unit = _fitting_unit(size)
        declared = f"the unknown unit {self._unit!r}" if self._unit else "no unit"
        if unit not in ("uV", "V"):
            raise UserError(
                f"{self._description.info.name!r} declares {declared}, and its samples vary by about "
                f"{size:.2g}: implausible as microvolts or volts.\n{_remedy(size)}"
            )
        self._set_factor(microvolts_per(unit) or 1.0)
        self.notes = (f"The stream declares {declared}; by its size it is in {unit}. If not, set --unit.",)

    def _set_factor(self, eeg_factor: float) -> None:
        info = self._description.info
        factors = np.ones(len(info.channels))
        for column, (label, kind) in enumerate(zip(info.channels, info.kinds, strict=True)):
            unit = self._description.units[column]
            if kind == "stim" or (kind == "misc" and _NO_VOLTAGE.search(label)):
                continue
            like_eeg = unit in (self._unit, "") or (kind == "eeg" and (self._given or not _declared(unit)))
            factors[column] = eeg_factor if like_eeg else _declared(unit) or 1.0
        self._relative = factors[self._eeg] / eeg_factor
        self._factors = None if (factors == 1).all() else factors


def variation(samples: np.ndarray, lag: int) -> float | None:
    """The median change over `lag` samples, in the median live channel. Offsets and steps do not move it."""
    with np.errstate(invalid="ignore", over="ignore"):
        changes = np.abs(samples[lag:] - samples[:-lag]).T
    moving = (channel[np.isfinite(channel) & (channel > 0)] for channel in changes)
    sizes = [np.median(channel) for channel in moving if len(channel) > 3 * lag]
    return float(np.median(sizes)) if sizes else None


def _declared(unit: str) -> float | None:
    return _POWERS.get(unit) or microvolts_per(unit)


def _within(size: float, bounds: tuple[float, float]) -> bool:
    return bounds[0] <= size <= bounds[1]


def _fitting_unit(size: float) -> str | None:
    units = ("uV", "V", "mV")
    return next((unit for unit in units if _within(size * (microvolts_per(unit) or 1.0), _USUAL)), None)


def _remedy(size: float) -> str:
    if unit := _fitting_unit(size):
        return f"It looks like {unit}: set --unit {unit}, or give the microvolts per count with --scale."
    return "Give the microvolts per count with --scale, or the true unit with --unit (uV takes it as it is)."
