"""Names for what a session leaves unnamed or ambiguous: its participant, and its stimuli."""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path, PureWindowsPath

from affectstream.report.presentations import Presentation

_OCCASION = (
    r"(?:(?:day|ses|sess|session|sitting|visit|run|block|part|take|live|labels?|labell?ed|readouts?"
    r"|cal|calib|calibration|pre|post)[-_ ]?\d*|\d{4}-\d\d-\d\d.*|第.+[天次])"
)
_NOBODY = re.compile(
    rf"{_OCCASION}|data|raw|eeg|out|output|results?|recordings|sessions|calibrations|participants|subjects",
    re.IGNORECASE,
)
_OCCASION_AT_END = re.compile(rf"(?<=.)(?:[-_ ]{_OCCASION})+$", re.IGNORECASE)
_PLAIN_ID = re.compile(r"sub-\w+|(?:sub|subj|subject|participant|pp|vp|p|被试)[-_ ]?\d+", re.IGNORECASE)
_NUMBER = re.compile(r"s?\d+", re.IGNORECASE)


def participant_from_folder(study: Path, session: Path) -> str:
    """`ID/SESSION` gives ID, as do `GROUP/ID/SESSION`, `ID/day2/live`, `day2/ID`, `ID-day2` and `ID`."""
    parts = session.relative_to(study).parts
    above = [_OCCASION_AT_END.sub("", part) for part in parts[:-1] if not _NOBODY.fullmatch(part)]
    own = [_OCCASION_AT_END.sub("", part) for part in parts[-1:] if not _NOBODY.fullmatch(part)]
    likeliest_first = [
        *filter(_PLAIN_ID.fullmatch, above),
        *filter(_NUMBER.fullmatch, above),
        *filter(_PLAIN_ID.fullmatch, own),
        *reversed(above),
        *own,
        study.resolve().name,  # one person's folder, holding day1 and day2
    ]
    return likeliest_first[0]


def stimulus_titles(presentations: Sequence[Presentation]) -> list[str]:
    """One for each presentation. Stimuli that share a name, but not their content, get different titles."""
    parts, folders = defaultdict(set), defaultdict(set)
    for one in presentations:
        parts[one.stimulus.name].add((one.stimulus.start, one.stimulus.end))
        folders[one.stimulus.name, one.visit].add(_folder(one))
    # Folders that differ only between sessions may be two computers' names for one place.
    by_folder = {name for (name, _), found in folders.items() if len(found) > 1}
    by_folder |= {
        one.stimulus.name
        for one in presentations
        if _folder(one).casefold() == one.stimulus.condition.casefold() != ""
    }
    folders_of = {
        name: {_folder(one) for one in presentations if one.stimulus.name == name} for name in by_folder
    }
    titles = []
    for one in presentations:
        stimulus = one.stimulus
        title = stimulus.name or f"unnamed {one.clip.label or stimulus.condition} clips".replace("  ", " ")
        if len(folders_of.get(stimulus.name, ())) > 1:
            title = f"{_folder(one)}/{title}"
        if len(parts[stimulus.name]) > 1:
            title += f" ({stimulus.start or 0:g} s to {f'{stimulus.end:g} s' if stimulus.end else 'the end'})"
        titles.append(title)
    return titles


def natural_order(name: str) -> tuple[str, str]:
    """A sort key that puts P2 before P10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), name.casefold()), name


def _folder(one: Presentation) -> str:
    return PureWindowsPath(one.stimulus.file or "").parent.name
