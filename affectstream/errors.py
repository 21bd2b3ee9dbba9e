"""What the user is told: a mistake that they can put right, or a note."""

__all__ = ["Note", "UserError"]


class UserError(ValueError):
    """Something the user can put right. The message names the cause and the remedy in one or two lines.

    Examples
    --------
    >>> from affectstream.calibrate import load_calibration
    >>> try:
    ...     load_calibration("nowhere")
    ... except UserError as error:
    ...     print(str(error).split(".")[0])
    nowhere does not exist
    """


class Note(UserWarning):
    """A warning about something that was repaired, left out or assumed. The commands print it as `note:`.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", Note)  # calls in this block give no notes
    """
