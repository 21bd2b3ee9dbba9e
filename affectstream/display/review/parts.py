"""The parts of a session that can be reviewed, and the files that were shown in them."""

import bisect
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

from affectstream.clips.clip import Clip
from affectstream.session.manifest import StoredStimulus
from affectstream.session.reading import Session
from affectstream.session.readout import Readout
from affectstream.session.scoring import trained_on_line
from affectstream.study.stimulus import KIND_BY_SUFFIX, exists
from affectstream.text.labels import clean_label

_DOT = "  ·  "


@dataclass(frozen=True)
class ReviewPart:
    """One clip, or the whole session. Times are seconds of the recording."""

    title: str
    onset: float
    end: float
    readouts: list[Readout]
    clip: Clip | None = None
    stimulus: StoredStimulus | None = None

    @property
    def zero(self) -> float:
        """When the stimulus' file would have begun. Seconds count from there, as in the reports."""
        return self.onset - ((self.stimulus and self.stimulus.start) or 0.0)

    def readout_at(self, time: float) -> Readout | None:
        """Of the window whose middle is nearest, as the reports count seconds."""
        after = bisect.bisect(self.readouts, time, key=_middle)
        around = self.readouts[max(0, after - 1) : after + 1]
        return min(around, key=lambda readout: abs(_middle(readout) - time), default=None)


def parts_of(session: Session) -> list[ReviewPart]:
    """Each clip in its order, and last the whole session."""
    by_clip: dict[int | None, list[Readout]] = {}
    for readout in session.readouts:
        by_clip.setdefault(readout.clip, []).append(readout)
    parts = []
    for clip in session.clips:
        if clip.kind != "baseline" and clip.end is not None and clip.end > clip.onset:
            shown = _stimulus(session, clip)
            parts.append(
                ReviewPart(
                    _title(clip, shown), clip.onset, clip.end, by_clip.get(clip.number, []), clip, shown
                )
            )
    end = max(session.seconds, _middle(session.readouts[-1]))
    return [*parts, ReviewPart("The whole session", 0.0, end, session.readouts)]


def facts_of(part: ReviewPart) -> str:
    """What is known of a clip, apart from its readout."""
    if (clip := part.clip) is None:
        return ""
    facts = [f"rated {clip.rating}"] if clip.rating else []
    facts += [f"{name} {answer.value} of {answer.highest}" for name, answer in clip.scales.items()]
    return _DOT.join([*facts, clip.note] if clip.note else facts)


def cautions_of(session: Session) -> tuple[str, ...]:
    """What to keep in mind before trusting the readout."""
    manifest = session.manifest
    cautions = [verdict.message for verdict in manifest.verdicts if verdict.outcome != "usable"]
    if manifest.warm_up:
        cautions.append(manifest.warm_up.message)
    if manifest.format_version == 1:
        cautions.append(
            "This early session stored only the clip so far, which stands in for the emotion now."
        )
    if trained_on := trained_on_line(session):
        cautions.append(trained_on)
    return tuple(cautions)


def kind_of(stimulus: StoredStimulus, file: Path | None) -> str:
    """Sessions with no playlist, and early ones, give only a stimulus' name."""
    return stimulus.kind or KIND_BY_SUFFIX.get((file or Path(stimulus.name)).suffix.lower(), "")


class MediaFinder:
    """Finds a stimulus in the folder that the user names, or else where it was, or else near the session."""

    def __init__(self, session: Path, media: Path | None = None) -> None:
        self._near = [session.resolve(), *session.resolve().parents[:3]]
        self._by_name: dict[str, list[Path]] = {}
        if media:
            self.look_in(media)

    def look_in(self, media: Path) -> None:
        self._by_name = {}
        with suppress(OSError):
            for path in sorted(media.rglob("*")):
                if path.suffix.lower() in KIND_BY_SUFFIX:
                    for name in (path.name, path.stem):
                        self._by_name.setdefault(clean_label(name), []).append(path)

    def find(self, stimulus: StoredStimulus) -> Path | None:
        if stimulus.kind == "instruction":
            return None
        steps = PureWindowsPath(stimulus.file or stimulus.name).parts  # either slash: sessions travel
        if not steps:
            return None
        if named := self._by_name.get(clean_label(steps[-1])):
            return _most_alike(named, steps)
        was = [Path(stimulus.file)] if stimulus.file else []
        near = (folder.joinpath(*steps[-depth:]) for depth in (3, 2, 1) for folder in self._near)
        return next(filter(exists, (*was, *near)), None)


def _most_alike(paths: list[Path], steps: tuple[str, ...]) -> Path | None:
    """Tell `happy/1.mp4` from `sad/1.mp4` by their folders. No stimulus is better than the wrong one."""
    for depth, step in enumerate(reversed(steps[:-1]), 2):
        if len(paths) > 1:
            paths = [path for path in paths if path.parts[-depth:][0].casefold() == step.casefold()]
    return paths[0] if len(paths) == 1 else None


def _middle(readout: Readout) -> float:
    return readout.onset + readout.duration / 2


def _title(clip: Clip, stimulus: StoredStimulus | None) -> str:
    condition = clip.condition or (stimulus.condition if stimulus else "")
    words = (clip.stimulus or clip.label, condition, "" if clip.kind == "clip" else clip.kind)
    return _DOT.join([f"Clip {clip.number}", *filter(None, words)])


def _stimulus(session: Session, clip: Clip) -> StoredStimulus | None:
    stimuli = session.manifest.stimuli
    if clip.position and clip.position <= len(stimuli):
        return stimuli[clip.position - 1]
    return StoredStimulus(name=clip.stimulus) if clip.stimulus else None
