"""`live`: read emotion from a stream."""

from dataclasses import replace
from typing import Any

from affectstream.errors import UserError
from affectstream.pipeline import inputs
from affectstream.pipeline.inputs import GivenCalibration, Place
from affectstream.pipeline.options import GivenSettings, resolve_settings
from affectstream.pipeline.preparing import prepare, split_stream
from affectstream.pipeline.run import Run
from affectstream.session.folder import claim


def live(
    calibration: GivenCalibration | list[GivenCalibration],
    stream: str | None = None,
    out: Place | None = None,
    same_sitting: bool | None = None,
    duration: float | None = None,
    *,
    playlist: Place | None = None,
    warm_up: Place | None = None,
    prior: GivenCalibration | list[GivenCalibration] | None = None,
    resume: bool = False,
    headless: bool = True,
    verbose: bool = False,
    settings: GivenSettings = None,
    **options: Any,
) -> Run:
    """Record a stream and read emotion from it every second, within a `with` block.

    However the block is left, by an exception or Ctrl-C too, the session is closed whole.

    Parameters
    ----------
    calibration : CalibrationResult, path-like or list
        What `calibrate` returned, or its folder. In a list the newest comes last, and earlier sessions with
        labelled or rated clips may be among them.
    stream : str, optional
        The name of an LSL stream, `scan://HOST` or `curry://HOST`. By default, the only EEG stream.
    out : path-like
        A new folder for the recording and the results.
    same_sitting : bool, optional
        Whether the cap has stayed on since the calibration. By default the decoder decides.
    duration : float, optional
        Seconds of EEG after which the run ends.
    playlist, warm_up : path-like, optional
        Stimuli to present, and known clips to present before them. They play on the main thread, while you
        iterate over the run or call its `wait`.
    prior : CalibrationResult, path-like or list, optional
        Other people's calibrations.
    resume : bool
        Go on with the interrupted session in `out`.
    headless : bool
        With False, the operator's window opens. With True and no playlist, Qt is never loaded.
    verbose : bool
        Print the readout, when there is no operator's window.
    settings : path-like, dict or Settings, optional
        A settings file, or its tables.
    **options
        Any other flag of the command, such as `participant="p01"`, `mix="unknown"` or `osc="127.0.0.1:9000"`.

    Returns
    -------
    Run
        It yields each `Readout`, has the `latest`, and takes markers through `mark`.

    Examples
    --------
    >>> with live("day1", stream="amp", out="day2", duration=60) as run:  # doctest: +SKIP
    ...     for readout in run:
    ...         print(readout.label, readout.probabilities)
    """
    if out is None:
        raise UserError("A live run records its EEG, which must not be lost. Give `out` a new folder.")
    name, source = split_stream(stream)
    on_stimulus, linger = options.pop("_on_stimulus", None), options.pop("_linger", False)  # for the demo
    chosen = resolve_settings(settings, {"stream": name, "same_sitting": same_sitting, **options})
    folder = inputs.as_folder(out)
    plan = inputs.plan_for(calibration, prior, chosen, options.get("model"))
    plan = replace(plan, duration=duration, earlier=claim(folder, "live", resume))
    prepared = prepare(
        folder, chosen, plan, playlist=playlist, warm_up=warm_up, headless=headless, source=source
    )
    return Run(prepared, verbose, on_stimulus, linger)
