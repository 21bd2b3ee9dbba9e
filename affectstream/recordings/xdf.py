"""XDF, as LabRecorder writes it: the EEG stream, with the markers of every marker stream."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from affectstream.errors import UserError
from affectstream.features.channels import channel_kinds
from affectstream.recordings.recording import ArraySamples, Recording, check_size, damaged, unique_labels
from affectstream.recordings.source import Marker
from affectstream.recordings.timing import measure_timing, nominal_rate
from affectstream.settings.files import FileSettings
from affectstream.settings.source import microvolts_per

Stream = dict[str, Any]

_POWERS = {"0": "V", "-3": "mV"}  # mne-lsl gives a unit as the power of ten of a volt


def read_xdf(path: Path, settings: FileSettings) -> Recording:
    streams, header, notes = _load(path)
    stream = _choose(path, streams, settings.stream, notes)
    values, stamps = stream["time_series"], stream["time_stamps"]
    if not np.isfinite(stamps).all():
        raise damaged(path, "its time stamps are damaged")
    timing = measure_timing(stamps)
    sfreq = settings.sfreq or _declared_rate(stream) or nominal_rate(timing.rate)
    check_size(path, values.shape[1], sfreq)
    if not settings.sfreq and not _declared_rate(stream):
        notes.append(f"The stream declares no sampling rate; its time stamps give {sfreq:g} Hz.")
    elif not settings.sfreq and timing.rate and abs(timing.rate / sfreq - 1) > 0.02:
        notes.append(
            f"The stream declares {sfreq:g} Hz, but its time stamps give {timing.rate:.4g} Hz. "
            "If they are right, set `sfreq` under [files]."
        )
    labels, kinds, gains = _channels(path, stream, settings, notes)
    return Recording(
        path=path,
        format="XDF",
        sfreq=sfreq,
        channels=labels,
        kinds=kinds,
        n_samples=len(values),
        samples=ArraySamples(values, gains),
        markers=tuple(_markers([other for other in streams if other is not stream], stamps, sfreq)),
        gaps=timing.gaps,
        started=_started(header),
        notes=tuple(notes),
    )


def _load(path: Path) -> tuple[list[Stream], Any, list[str]]:
    import pyxdf

    with _logged_errors() as errors:
        try:  # dejittering would smooth over the gaps
            streams, header = pyxdf.load_xdf(path, dejitter_timestamps=False)
        except Exception as error:  # pyxdf has no error class of its own
            raise damaged(path, "it is not a sound XDF file") from error
    notes = ["Part of the file is damaged or cut off, and was left out."] if errors else []
    return [stream for stream in streams if len(stream["time_stamps"])], header, notes


@contextmanager
def _logged_errors() -> Iterator[list[logging.LogRecord]]:
    """pyxdf reports damage only in its log, with a traceback."""
    errors: list[logging.LogRecord] = []

    def keep_quiet(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR:
            errors.append(record)
        return False

    logger = logging.getLogger("pyxdf.pyxdf")
    logger.addFilter(keep_quiet)
    try:
        yield errors
    finally:
        logger.removeFilter(keep_quiet)


def _choose(path: Path, streams: list[Stream], name: str | None, notes: list[str]) -> Stream:
    signals = [s for s in streams if isinstance(s["time_series"], np.ndarray) and not _is_markers(s)]
    if not signals:
        raise damaged(path, "none of its streams holds a signal")
    names = ", ".join(repr(_about(stream, "name")) for stream in signals)
    eeg = [stream for stream in signals if _about(stream, "type").lower() == "eeg"]
    wanted = [stream for stream in signals if _about(stream, "name") == name] if name else eeg or signals
    if not wanted:
        raise UserError(f"{path.name} has no stream named {name!r}.\nSet `stream` under [files] to: {names}.")
    chosen = max(wanted, key=lambda stream: stream["time_series"].size)
    if len(wanted) > 1:
        notes.append(
            f"Of the streams {names}, {_about(chosen, 'name')!r} was read; see `stream` under [files]."
        )
    return chosen


def _channels(
    path: Path, stream: Stream, settings: FileSettings, notes: list[str]
) -> tuple[tuple[str, ...], tuple[str, ...], NDArray[np.float64]]:
    count = stream["time_series"].shape[1]
    description = _child(stream["info"], "desc")
    described = list((_child(description, "channels") or {}).get("channel", []))[:count]
    described += [None] * (count - len(described))
    given = settings.channels or [_text(one, "label") or _text(one, "name") for one in described]
    if len(given) != count:
        raise UserError(f"{path.name} has {count} channels, but `channels` under [files] names {len(given)}.")
    # Neuroscan's LSL connector sends counts, their size under this spelling, and the event channel last.
    resolution = _number(_text(_child(description, "settings"), "Resolusion"))
    if not any(given):
        notes.append("The channels have no labels and were numbered. Name them in `channels` under [files].")
    labels = unique_labels([*given[:-1], given[-1] or ("Trigger" if resolution else "")])
    kinds = channel_kinds(labels, [_text(one, "type") for one in described])
    units = [_POWERS.get(unit, unit) for unit in (_text(one, "unit") for one in described)]
    gains = np.array([settings.scale or resolution or microvolts_per(unit) or 1.0 for unit in units])
    return labels, kinds, np.where(np.array(kinds) == "stim", 1.0, gains)


def _markers(streams: list[Stream], stamps: NDArray[np.float64], sfreq: float) -> Iterator[Marker]:
    sources = [stream for stream in streams if _is_markers(stream)]
    n_coded = sum(isinstance(stream["time_series"], np.ndarray) for stream in sources)
    clock = np.maximum.accumulate(stamps)
    for stream in sources:
        coded = isinstance(stream["time_series"], np.ndarray)
        prefix = f"{_about(stream, 'name')}/" if coded and n_coded > 1 else ""  # their codes would collide
        samples = np.searchsorted(clock, stream["time_stamps"] - 0.5 / sfreq)
        for sample, stamp, values in zip(samples, stream["time_stamps"], stream["time_series"], strict=True):
            text = "".join(f"{value:.10g}" if coded else value for value in values[:1])
            is_inside = clock[0] - 1 / sfreq <= stamp <= clock[-1] + 1 / sfreq
            if text:
                yield Marker(int(sample) if is_inside else -1, prefix + text)


def _is_markers(stream: Stream) -> bool:
    is_text = _about(stream, "channel_format") == "string"
    return is_text or _about(stream, "type").lower() in ("marker", "markers", "event", "events")


def _declared_rate(stream: Stream) -> float:
    return _number(_about(stream, "nominal_srate"))


def _started(header: Any) -> datetime | None:
    with suppress(ValueError):
        return datetime.fromisoformat(_text((header or {}).get("info"), "datetime"))
    return None


def _about(stream: Stream, key: str) -> str:
    return _text(stream["info"], key)


def _child(node: Any, key: str) -> dict[str, Any] | None:
    """pyxdf turns each XML element into a list of dictionaries, strings or Nones."""
    child = (node.get(key) or [None])[0] if isinstance(node, dict) else None
    return child if isinstance(child, dict) else None


def _text(node: Any, key: str) -> str:
    child = (node.get(key) or [None])[0] if isinstance(node, dict) else None
    return child.strip() if isinstance(child, str) else ""


def _number(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return 0.0
