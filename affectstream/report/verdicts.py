"""The verdicts on a session's calibrations, also where format version 1 did not store them."""

import hashlib
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path, PureWindowsPath

from affectstream.calibrate import store
from affectstream.disk import current
from affectstream.errors import UserError
from affectstream.session.manifest import Finding, Manifest
from affectstream.session.reading import Session

_LEVELS_UP = 3  # how far above a session the command that made it may have been run
# What format version 1 kept of a verdict is the headline in its report.
_OLD_HEADLINES = {
    "usable": "The calibration is usable: it is clearly better than chance.",
    "chance": "The calibration is not better than chance, as far as these clips can tell.",
}


class Verdicts:
    """Finds each calibration and judges it once.

    Parameters
    ----------
    known
        Calibration folders to search, for a session whose own path to one no longer leads anywhere.
    """

    def __init__(self, known: Sequence[Path] = ()) -> None:
        self._known = [folder.resolve() for folder in known]
        self._judged: dict[bytes, Finding] = {}

    def completed(self, folder: Path, manifest: Manifest) -> Manifest:
        """The manifest with its verdicts, and its calibrations where they now are."""
        if manifest.verdicts:
            return manifest
        found = {given: self._find(given, folder.resolve()) for given in manifest.calibrations}
        places = [folder] if manifest.kind == "calibration" else filter(None, found.values())
        verdicts = tuple(filter(None, map(self._judge, places)))
        calibrations = tuple(str(place or given) for given, place in found.items())
        return manifest.model_copy(update={"verdicts": verdicts, "calibrations": calibrations})

    def _find(self, given: str, session: Path) -> Path | None:
        """`given` is as it was typed, maybe on another computer or before the study was moved."""
        parts = [part for part in PureWindowsPath(given).parts if part != ".."]
        near = [session, *session.parents[:_LEVELS_UP]]
        typed = [Path(given)] if Path(given).is_absolute() else [base.joinpath(*parts) for base in near]
        moved = [base.joinpath(*parts[-2:]) for base in near] + [
            base.joinpath(*parts[-1:]) for base in near[:2]
        ]
        listed = [place for place in self._known if list(place.parts[-2:]) == parts[-2:]]
        return next(filter(_holds_calibration, typed + moved + listed), None)

    def _judge(self, folder: Path) -> Finding | None:
        """Judging takes most of a second, which is too long for each of a study's participants."""
        try:
            if finding := _old_headline(folder):
                return finding
            content = (current(folder / name).read_bytes() for name in (store.DESCRIPTION, store.WINDOWS))
            key = hashlib.sha256(b"".join(content)).digest()
            if key not in self._judged:
                self._judged[key] = Finding(**store.load_calibration(folder).summary)
        except (UserError, OSError):
            return None
        return self._judged[key].model_copy(update={"origin": str(folder)})


def completed(session: Session) -> Session:
    """The session, with the verdicts on its calibrations."""
    return replace(session, manifest=Verdicts().completed(session.folder, session.manifest))


def _holds_calibration(folder: Path) -> bool:
    return os.path.isfile(folder / store.DESCRIPTION)  # noqa: PTH113 - Path's raises for a name too long


def _old_headline(folder: Path) -> Finding | None:
    report = folder / "report.html"
    page = report.read_text(encoding="utf-8", errors="replace") if report.is_file() else ""
    for outcome, headline in _OLD_HEADLINES.items():
        if f"<strong>{headline}" in page:
            return Finding(outcome=outcome, message=headline, origin=str(folder))
    return None
