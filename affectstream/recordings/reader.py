"""Open a recording, whatever its format."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from pydantic import ValidationError

from affectstream.errors import UserError
from affectstream.recordings.corrections import corrected
from affectstream.recordings.formats import read_file
from affectstream.recordings.recording import Recording, RepairWarning, damaged
from affectstream.settings.files import FileSettings
from affectstream.text.labels import tidy_code

if TYPE_CHECKING:
    from mne.io import BaseRaw


def read_recording(
    path: str | PathLike[str],
    *,
    cnt_bits: Literal[16, 32] | None = None,
    unit: str | None = None,
    scale: float | None = None,
    channels: str | Sequence[str] | None = None,
    sfreq: float | None = None,
    stream: str | None = None,
    markers: str | None = None,
    marker_offset: float | None = None,
    encoding: str | None = None,
) -> "BaseRaw":
    """Open an EEG recording as an MNE Raw, with its events as annotations and no personal details.

    Every keyword corrects or supplies something that the file should say itself, and matches the flag of
    that name. Most files need none.

    Parameters
    ----------
    path : path-like
        A recording, or a session folder.
    cnt_bits : {16, 32}, optional
        The sample width of a Neuroscan file, needed only when an error asks for it.
    unit : {"V", "mV", "uV", "nV"}, optional
        The true unit of the file's values.
    scale : float, optional
        The microvolts that a value of 1 stands for, in place of `unit`.
    channels : list of str or str, optional
        A label for every channel, or for every EEG channel, in order. Or a text file of labels,
        ``"seed"`` or ``"quik-cap"``.
    sfreq : float, optional
        The true sampling rate in Hz.
    stream : str, optional
        The EEG stream of an XDF file: its name, source id or ``"NAME@COMPUTER"``.
    markers : str, optional
        The marker stream, trigger channel or column to take the events from, or ``"none"``.
    marker_offset : float, optional
        Seconds to add to the time of each marker.
    encoding : str, optional
        The encoding of a text file that is not Unicode.

    Returns
    -------
    mne.io.BaseRaw
        The samples in volts, read from disk when they are asked for. A break in the recording is the
        annotation ``BAD boundary``.

    Raises
    ------
    UserError
        If the file cannot be read. The message names the cause and the remedy.

    Warns
    -----
    RepairWarning
        For each thing that had to be repaired or assumed, and for a unit that is in doubt.

    Examples
    --------
    >>> raw = read_recording("day1.cnt")  # doctest: +SKIP
    >>> raw = read_recording("unicorn.csv", sfreq=250)  # doctest: +SKIP
    >>> raw.get_data(picks="eeg").shape  # (n_channels, n_samples)  # doctest: +SKIP
    (8, 2500)
    """
    from affectstream.recordings.raw import as_raw

    try:
        settings = FileSettings(
            cnt_bits=cnt_bits,
            unit=unit,
            scale=scale,
            channels=(str(channels),) if isinstance(channels, str | PathLike) else _listed(channels),
            sfreq=sfreq,
            stream=stream,
            markers=markers,
            marker_offset=marker_offset,
            encoding=encoding,
        )
    except ValidationError as error:
        first = error.errors()[0]
        reason = first["msg"].removeprefix("Value error, ").replace("Input should", "it should")
        raise UserError(f"`{first['loc'][0]}` cannot be {first['input']!r}: {reason}.") from None
    recording = open_recording(Path(path), settings)
    for note in recording.remarks:
        warnings.warn(f"{recording.path.name}: {note}", RepairWarning, stacklevel=2)
    return as_raw(recording)


def open_recording(source: "str | PathLike[str] | BaseRaw", settings: FileSettings) -> Recording:
    if isinstance(source, str | PathLike):
        recording = read_file(Path(source), settings)
    else:
        from affectstream.recordings.from_raw import from_raw

        recording = from_raw(source)
    n_samples = recording.n_samples
    if n_samples < 1:
        raise damaged(recording.path, "it holds no samples")
    recording = corrected(recording, settings)
    # A marker just after the last sample, such as the end of the last clip, still belongs.
    markers = [
        replace(marker, text=tidy_code(marker.text))
        for marker in recording.markers
        if 0 <= marker.sample <= n_samples
    ]
    notes = list(recording.notes)
    if outside := len(recording.markers) - len(markers):
        notes.append(f"Events outside the samples were left out: {outside}.")
    return replace(
        recording,
        markers=tuple(sorted(markers, key=lambda marker: marker.sample)),
        gaps={sample: lost for sample, lost in sorted(recording.gaps.items()) if 0 < sample < n_samples},
        notes=tuple(notes),
    )


def _listed(labels: Sequence[str] | None) -> tuple[str, ...] | None:
    return None if labels is None else tuple(labels)
