"""Find the sessions in a study's folder, at any depth, and join them."""

import os
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from affectstream.clips.windows import WindowTable
from affectstream.disk import current
from affectstream.errors import UserError
from affectstream.report.group.names import natural_order, participant_from_folder
from affectstream.report.group.same_eeg import eeg_owners, first_window
from affectstream.report.presentations import Presentation, Visit, presentations_of
from affectstream.report.session import is_session
from affectstream.report.verdicts import Verdicts
from affectstream.session import tables
from affectstream.session.events import EVENTS, read_events
from affectstream.session.manifest import MANIFEST, Manifest, read_manifest
from affectstream.session.reading import Session, reading_tables

SAME_EEG = "the same EEG as"


@dataclass
class JoinedStudy:
    folder: Path
    presentations: list[Presentation] = field(default_factory=list)  # by participant, then as shown
    calibrations: list[Visit] = field(default_factory=list)  # no results, but their verdicts count
    skipped: dict[str, str] = field(default_factory=dict)  # why, by folder within the study

    @property
    def visits(self) -> list[Visit]:
        return list(dict.fromkeys(one.visit for one in self.presentations))

    @property
    def classes(self) -> list[str]:
        return sorted({name for visit in self.visits for name in visit.manifest.classes})

    @property
    def simulated(self) -> list[Visit]:
        return [visit for visit in self.visits if visit.manifest.simulated]


@dataclass
class _Read:
    folder: Path
    visit: Visit
    presentations: list[Presentation]
    first_window: dict[str, float]


def join_sessions(folder: Path) -> JoinedStudy:
    """A session that cannot be read is left out, with the reason."""
    study = JoinedStudy(folder)
    manifests = {}
    for place in _session_folders(study):
        try:
            manifests[place] = read_manifest(place)
        except (UserError, OSError) as error:
            study.skipped[_name(study, place)] = _reason(error, place)
    verdicts = Verdicts([place for place, manifest in manifests.items() if manifest.kind == "calibration"])
    sessions = []
    for place, manifest in manifests.items():
        participant = manifest.participant or participant_from_folder(folder, place)
        visit = Visit(_name(study, place), verdicts.completed(place, manifest), participant)
        try:
            if manifest.kind == "calibration":
                study.calibrations.append(visit)
            else:
                sessions.append(_read(place, visit))
        except (UserError, OSError, KeyError, TypeError) as error:
            study.skipped[visit.name] = _reason(error, place)
    _count_each_eeg_once(study, sessions)
    sessions.sort(
        key=lambda one: (natural_order(one.visit.participant), one.visit.manifest.started.timestamp())
    )
    study.presentations = [one for session in sessions for one in session.presentations]
    return study


def _session_folders(study: JoinedStudy) -> Iterator[Path]:
    def unreadable(error: OSError) -> None:
        study.skipped[_name(study, Path(error.filename))] = f"It cannot be opened ({error.strerror})."

    seen = set()
    for place, below, _ in os.walk(study.folder, onerror=unreadable, followlinks=True):
        if (real := Path(place).resolve()) in seen:
            below.clear()
            continue
        seen.add(real)
        below[:] = sorted(
            (name for name in below if not name.startswith((".", "__MACOSX"))), key=natural_order
        )
        if is_session(Path(place)):
            yield Path(place)


def _name(study: JoinedStudy, place: Path) -> str:
    return place.relative_to(study.folder).as_posix()


def _reason(error: Exception, place: Path) -> str:
    if isinstance(error, OSError):
        return f"{Path(error.filename or place).name} cannot be read ({error.strerror})."
    if not isinstance(error, UserError):
        return f"Its {MANIFEST} is damaged at {error}. Restore it from a copy."
    return " ".join(str(error).replace(f"{place}{os.sep}", "").replace(str(place), "the folder").split())


def _read(place: Path, visit: Visit) -> _Read:
    for name in (EVENTS, tables.READOUTS):
        if not current(place / name).is_file():
            raise UserError(f"Its {name} is missing. Restore it from a copy.")
    with reading_tables(place):
        session = _lightly_read(place, visit.manifest)
        presentations, window = presentations_of(session, visit), first_window(place)
    if not session.readouts:
        raise UserError(f"Its {tables.READOUTS} holds no readout.")
    if not presentations:
        raise UserError("It has no clips, so nothing says what was shown.")
    return _Read(place, visit, presentations, window)


def _lightly_read(place: Path, manifest: Manifest) -> Session:
    """Features are read only where they are the one way to learn that a calibration holds the same EEG."""
    unchecked, channels = manifest.kind == "label" and manifest.format_version == 1, manifest.channels
    return Session(
        folder=place,
        manifest=manifest,
        seconds=manifest.seconds,
        events=read_events(place),
        readouts=tables.read_readouts(place, len(manifest.channels)),
        windows=tables.read_windows(place, channels) if unchecked else WindowTable.stack(channels, []),
        revised=None,
        calibration=None,
        recording=None,
    )


def _count_each_eeg_once(study: JoinedStudy, sessions: list[_Read]) -> None:
    """One participant's second reading of a clip is dropped. Under another ID it is kept, but not counted."""
    sessions.sort(key=_preference)
    owners = eeg_owners(
        [one.folder for one in sessions],
        [one.visit.manifest for one in sessions],
        [one.first_window for one in sessions],
    )
    taken: dict[int, list[Presentation]] = defaultdict(list)
    for session, owner in zip(sessions, owners, strict=True):
        visit, first = session.visit, sessions[owner].visit
        if not visit.manifest.participant and (visit.manifest.kind, first.manifest.kind) == ("label", "live"):
            visit.participant = first.participant
        twins = {one: _overlapping(one, taken[owner]) for one in session.presentations}
        taken[owner] += [one for one, twin in twins.items() if twin is None]
        for one, twin in twins.items():
            if twin and twin.visit.participant == visit.participant:
                session.presentations.remove(one)
            elif twin:
                one.left_out = f"{SAME_EEG} {twin.visit.name}"
        if dropped := len(twins) - len(session.presentations):
            which = f"{dropped} of its clips hold" if session.presentations else "It holds"
            study.skipped[visit.name] = (
                f"{which} {SAME_EEG} {first.name}, which is counted. "
                "To count this one, move that out of the study."
            )


def _preference(session: _Read) -> tuple[object, ...]:
    """The most complete reading of an EEG, then the one made live, and then the latest."""
    manifest = session.visit.manifest
    counted = sum(one.counted for one in session.presentations)
    return -counted, manifest.kind != "live", -manifest.started.timestamp(), _is_copy(session.folder)


def _is_copy(folder: Path) -> bool:
    return any(word in folder.name.casefold() for word in ("copy", "backup", "副本"))


def _overlapping(one: Presentation, others: list[Presentation]) -> Presentation | None:
    start, end = one.clip.onset, one.clip.end or one.clip.onset
    for other in others:
        if min(end, other.clip.end or 0.0) - max(start, other.clip.onset) >= min(1.0, end - start):
            return other
    return None
