"""`calibrate`: from labelled clips to a calibration, out of recordings or captured now."""

from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from affectstream.errors import UserError
from affectstream.live.plan import Plan
from affectstream.pipeline import building, inputs, waiting
from affectstream.pipeline.inputs import GivenRecording, Place
from affectstream.pipeline.notes import tell
from affectstream.pipeline.options import GivenSettings, resolve_settings
from affectstream.pipeline.preparing import Prepared, prepare, split_stream
from affectstream.pipeline.recording import LiveRecording, OnStimulus
from affectstream.pipeline.results import CalibrationResult
from affectstream.report.session import write_report
from affectstream.session.folder import check_unused, claim, is_interrupted_capture
from affectstream.settings.schema import Settings


def calibrate(
    recording: "GivenRecording | list[GivenRecording] | None" = None,
    events: Any = None,
    out: Place | None = None,
    *,
    stream: str | None = None,
    playlist: Place | None = None,
    duration: float | None = None,
    resume: bool = False,
    headless: bool = True,
    verbose: bool = False,
    settings: GivenSettings = None,
    **options: Any,
) -> CalibrationResult:
    """Make a calibration from clips whose emotion is known, and check it.

    With no `recording`, it captures one from a stream, until its playlist ends, `duration` or Ctrl-C.

    Parameters
    ----------
    recording : path-like, mne.io.Raw or list, optional
        Files, session folders or Raws of one sitting. Channels in `bads` and `BAD_` stretches are left out.
    events : path-like, pandas.DataFrame, mne.Annotations or list, optional
        The clips, with `onset` and `duration` in seconds and a `label`; a list has one for each recording.
        By default, the recordings' own annotations or markers.
    out : path-like, optional
        A new folder for the calibration. By default, a temporary one that goes when Python ends. A capture
        needs one.
    stream : str, optional
        The stream to capture, or the EEG stream of an XDF file.
    playlist : path-like, optional
        The clips to present in a capture.
    duration : float, optional
        Seconds of EEG after which a capture ends.
    resume : bool
        Go on with the interrupted capture in `out`.
    headless, verbose : bool
        As for `live`.
    settings : path-like, dict or Settings, optional
        A settings file, or its tables.
    **options
        Any other flag of the command, such as `unit="V"`, `reference="average"` or `labels_from="rating"`.

    Returns
    -------
    CalibrationResult
        Look at its `verdict` before you rely on it.

    Examples
    --------
    >>> calibration = calibrate("day1.cnt", events="clips.csv", out="day1")  # doctest: +SKIP
    >>> print(calibration.verdict)  # doctest: +SKIP
    """
    name, source = split_stream(stream)
    on_stimulus = options.pop("_on_stimulus", None)  # for the demo
    chosen = resolve_settings(settings, {"stream": name, **options})
    if recordings := inputs.as_recordings(recording):
        if playlist or resume or duration:
            raise UserError("--playlist, --duration and --resume are for a capture. Drop them, or the files.")
        folder = inputs.as_folder(out)
        check_unused(folder)
        return building.from_recordings(
            recordings, inputs.as_tables(events, recordings, chosen), folder, chosen
        )
    if events is not None or not (playlist or source or chosen.source.stream):
        raise UserError("Give recordings to calibrate from, or --playlist or --stream to capture one now.")
    if out is None:
        raise UserError("A capture records its EEG, which must not be lost. Give `out` a new folder.")
    folder = inputs.as_folder(out)
    earlier = claim(
        folder, "calibration", resume or (playlist is not None and is_interrupted_capture(folder))
    )
    plan = Plan(duration=duration, earlier=earlier)
    prepared = prepare(folder, chosen, plan, playlist=playlist, headless=headless, source=source)
    if earlier.manifest:
        tell([f"Resuming the capture in {folder}. Clips done: {len(earlier.positions_done)}."])
    return _capture(prepared, verbose, on_stimulus)


def _capture(prepared: Prepared, verbose: bool, on_stimulus: OnStimulus) -> CalibrationResult:
    folder = prepared.folder
    recording = LiveRecording(prepared, verbose=verbose, on_stimulus=on_stimulus)
    with closing(recording), suppress(KeyboardInterrupt):  # that is how a capture with no playlist is ended
        recording.wait()
    waiting.check_saved(recording.loop)
    if not recording.complete:
        write_report(folder)
        raise UserError(
            f"The capture was interrupted; the recording is in {folder}.\nRun the same command "
            f"to resume, or `affectstream calibrate {folder} --out NEW` to use the clips so far."
        )
    calibration = _build(folder, prepared.settings)
    if not prepared.headless:
        from affectstream.display.verdict import show_verdict

        show_verdict(calibration.verdict, calibration.report)
    return calibration


def _build(folder: Path, settings: Settings) -> CalibrationResult:
    try:
        return building.from_capture(folder, settings)
    except UserError as error:
        write_report(folder)
        raise UserError(f"{' '.join(str(error).splitlines())}\nThe recording is kept in {folder}.") from error
