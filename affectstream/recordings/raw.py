"""A `Recording` as an MNE Raw."""

import re
from datetime import UTC
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from affectstream.features.channels import canonical_name
from affectstream.recordings.from_raw import RawSamples
from affectstream.recordings.recording import Recording, damaged

_REFERENCE = re.compile(r"[AM][12]")
_PERSONAL = ("subject_info", "experimenter", "description", "proj_name")


class RawRecording(mne.io.BaseRaw):
    """Reads from the recording only the samples that are asked for."""

    def __init__(self, recording: Recording) -> None:
        info = mne.create_info(list(recording.channels), recording.sfreq, _types(recording), verbose="error")
        to_volts = np.where(np.array(recording.kinds) == "stim", 1.0, 1e-6)
        super().__init__(
            info,
            last_samps=[recording.n_samples - 1],
            filenames=[recording.path],
            raw_extras=[{"samples": recording.samples, "to_volts": to_volts}],
            verbose="error",
        )
        if started := recording.started:
            self.set_meas_date(started.astimezone(UTC) if started.tzinfo else started.replace(tzinfo=UTC))

    def _read_segment_file(
        self, data: NDArray[Any], idx: Any, fi: int, start: int, stop: int, cals: Any, mult: Any
    ) -> None:
        extras = self._raw_extras[fi]
        step = 2**20 // len(extras["to_volts"])
        for first in range(start, stop, step):
            last = min(first + step, stop)
            volts = (extras["samples"].read(first, last, np.float64) * extras["to_volts"]).T[idx]
            data[:, first - start : last - start] = volts * cals if mult is None else mult @ volts


def as_raw(recording: Recording) -> mne.io.BaseRaw:
    if isinstance(recording.samples, RawSamples) and _is_unchanged(recording.samples, recording):
        raw = recording.samples.raw  # it knows the positions and filters too
        _retype(raw, recording)
        for key in _PERSONAL:
            raw.info[key] = None
    else:
        raw = RawRecording(recording)
        raw.info["bads"] = list(recording.bads)
    events = [(marker.sample, marker.duration, marker.text) for marker in recording.markers]
    events += [(sample, 0.0, "BAD boundary") for sample in recording.gaps]
    annotations = mne.Annotations(
        onset=[sample / recording.sfreq for sample, _, _ in events],
        duration=[duration for _, duration, _ in events],
        description=[text for _, _, text in events],
    )
    return raw.set_annotations(annotations, emit_warning=False, verbose="error")


def _is_unchanged(samples: RawSamples, recording: Recording) -> bool:
    raw = samples.raw
    voltages = np.isin(recording.kinds, ("eeg", "eog", "ecg", "emg"))
    is_same = (tuple(raw.ch_names), raw.info["sfreq"]) == (recording.channels, recording.sfreq)
    return is_same and np.allclose(samples.gains[voltages], 1e6)


def _types(recording: Recording) -> list[str]:
    """Mastoids and ear lobes stay EEG, because MNE re-references only to EEG channels."""
    return [
        "eeg" if kind == "misc" and _REFERENCE.fullmatch(canonical_name(label)) else kind
        for label, kind in zip(recording.channels, recording.kinds, strict=True)
    ]


def _retype(raw: mne.io.BaseRaw, recording: Recording) -> None:
    changes = {
        label: new
        for label, old, new in zip(raw.ch_names, raw.get_channel_types(), _types(recording), strict=True)
        if old in ("eeg", "misc", "stim") and new != old
    }
    if changes and not raw.info["projs"]:  # MNE refuses to retype a channel that a projector uses
        try:
            raw.set_channel_types(changes, on_unit_change="ignore", verbose="error")
        except ValueError as error:
            raise damaged(recording.path, "the unit of one of its channels is not known") from error
