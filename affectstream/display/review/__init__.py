"""Look back on a session: each stimulus beside its readout. Qt is loaded only when the window opens."""

import threading
from pathlib import Path

from affectstream.desktop.screen import display_problem
from affectstream.display.review.parts import MediaFinder
from affectstream.errors import UserError
from affectstream.session.reading import Session, read_session

__all__ = ["review"]


def review(folder: Path | str | Session, media: Path | str | None = None) -> None:
    """Open a window that plays a session's stimuli beside their readout, and return when it is closed.

    Call it on the main thread. The readout is shown also where a stimulus cannot be.

    Parameters
    ----------
    folder : path-like or Session
        A session that `live` or `label` wrote.
    media : path-like, optional
        A folder in which to look for the stimuli by name, if they have moved or the session does not say
        where they are.

    Examples
    --------
    >>> review("study/p01/adverts", media="adverts")  # doctest: +SKIP
    """
    session = folder if isinstance(folder, Session) else read_session(folder)
    if not session.readouts:
        cause = "is a calibration, which has" if session.manifest.kind == "calibration" else "holds"
        raise UserError(f"{session.folder} {cause} no readout. Give a session that `live` or `label` wrote.")
    if media is not None and not Path(media).is_dir():
        raise UserError(f"{media} is not a folder. Give the folder that holds the stimuli.")
    if threading.current_thread() is not threading.main_thread():
        raise UserError("Windows open only on Python's main thread. Call `review` from there.")
    if problem := display_problem():
        raise UserError(f"A review needs a screen, but {problem}.\nRun it on a desktop, or use `report`.")
    from affectstream.display.review.window import show_review

    show_review(session, MediaFinder(session.folder, None if media is None else Path(media)))
