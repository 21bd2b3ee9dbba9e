"""One entry of a playlist, and the checks that need no media player."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from affectstream.clips import vocabulary
from affectstream.clips.clip import CLIP_KINDS, ClipKind
from affectstream.errors import UserError
from affectstream.text.labels import clean_label, marker_key
from affectstream.text.toml import key_name

Kind = Literal["video", "audio", "image", "instruction"]
Role = Literal["clip", "warm-up", "practice", "page", "break", "closing"]

_SUFFIXES: dict[Kind, str] = {
    "video": ".mp4 .m4v .mov .avi .mkv .webm .wmv .mpg .mpeg .flv .ogv .ts .mts .3gp .rmvb",
    "audio": ".wav .mp3 .flac .ogg .oga .opus .m4a .aac .wma .aif .aiff",
    "image": ".jpg .jpeg .jfif .png .bmp .gif .tif .tiff .webp",
}
KIND_BY_SUFFIX = {suffix: kind for kind, suffixes in _SUFFIXES.items() for suffix in suffixes.split()}
SUBTITLE_SUFFIXES = (".srt", ".vtt", ".ass", ".ssa")
_KIND_BY_WORD: dict[str, Kind] = {
    **dict.fromkeys(("video", "film", "movie"), "video"),
    **dict.fromkeys(("audio", "sound", "music"), "audio"),
    **dict.fromkeys(("image", "picture", "photo"), "image"),
    **dict.fromkeys(("instruction", "text"), "instruction"),
}
ROLE_BY_WORD: dict[str, Role] = {
    **dict.fromkeys(("clip", "stimulus", "trial", "test", "main", "正式"), "clip"),
    **dict.fromkeys(("warm_up", "warmup", "热身"), "warm-up"),
    **dict.fromkeys(("practice", "practise", "练习"), "practice"),
    **dict.fromkeys(("page", "instruction", "instructions", "指导语"), "page"),
    **dict.fromkeys(("break", "pause", "休息"), "break"),
    **dict.fromkeys(("closing", "结束语"), "closing"),
}
_ROLES = "clip, warm-up, practice, page, break or closing"
_NAME_LENGTH = 40
_MAX_SECONDS = 86_400


@dataclass(frozen=True)
class Stimulus:
    label: str | None  # None if nobody knows its emotion
    kind: Kind
    path: Path | None = None
    text: str | None = None
    duration: float | None = None  # seconds; without it a video or a sound plays to its end
    name: str = ""
    role: Role = "clip"
    start: float | None = None  # seconds into the file
    end: float | None = None
    condition: str = ""
    extra: tuple[tuple[str, str], ...] = ()  # the playlist's further columns
    typed_label: str = ""  # in its own case
    length: float | None = None  # seconds of the whole file, once it has been decoded

    @property
    def clip_kind(self) -> ClipKind | None:
        """What its marker calls it. None for a page or a break, which send none."""
        return next((kind for kind in CLIP_KINDS if kind == self.role), None)

    @property
    def plays(self) -> bool:
        return self.kind in ("video", "audio")

    @property
    def seconds(self) -> float | None:
        """How long it is on, if that is known."""
        left = None if self.length is None else self.length - (self.start or 0)
        return min((one for one in (self.duration, left) if one is not None), default=None)


@dataclass(frozen=True)
class TypedStimulus:
    """A stimulus as it was typed."""

    where: str  # file and line
    label: str
    file: str
    text: str
    kind: str
    name: str
    role: str
    condition: str
    duration: float | None
    start: float | None
    end: float | None
    extra: tuple[tuple[str, str], ...]

    def stimulus(self, folder: Path) -> Stimulus:
        """Relative paths start at `folder`."""
        path, role = _find(folder, self.file) if self.file else None, self._role()
        is_blank = role in ("break", "closing") and not path  # these have words of their own
        kind = "instruction" if is_blank else self._kind(path)
        stimulus = Stimulus(
            label=self._label(role),
            kind=kind,
            path=path,
            text=self.text or None,
            duration=self._duration(),
            name=self.name or (path.name + self._excerpt() if path else _shorten(self.text) or role),
            role=role,
            start=self.start,
            end=self.end,
            condition=self.condition,
            extra=self.extra,
            typed_label=" ".join(self.label.split()),
        )
        if not stimulus.plays and (self.start, self.end) != (None, None):
            raise self._error(f"`start` and `end` cut a video or a sound. Give an {kind} a duration only.")
        if stimulus.clip_kind and not stimulus.plays and stimulus.duration is None:
            raise self._error(
                f"an {kind} needs a duration. Give it in seconds, or the role `page` to wait for a key."
            )
        return stimulus

    def _role(self) -> Role:
        if role := ROLE_BY_WORD.get(role_key(self.role or "clip")):
            return role
        raise self._error(f"the role {self.role!r} is not known. Use {_ROLES}.")

    def _label(self, role: Role) -> str | None:
        label = clean_label(self.label)
        if not label and role == "warm-up":
            raise self._error("a warm-up clip needs a label. Name its emotion.")
        if label == vocabulary.BASELINE:
            raise self._error(f"`{label}` is the rest before the first clip. Choose another label.")
        return label if label and role in CLIP_KINDS else None

    def _duration(self) -> float | None:
        start = self.start or 0
        if self.duration is not None and not 0 < self.duration <= _MAX_SECONDS:
            raise self._error(f"the duration is {self.duration:g} s. Give a length above 0, in seconds.")
        if start < 0:
            raise self._error(f"the start is {start:g} s. Count it from the beginning of the file.")
        if self.end is None:
            return self.duration
        if self.end <= start:
            raise self._error(f"the end, {self.end:g} s, is not after the start. Count both within the file.")
        return min(round(self.end - start, 6), self.duration or _MAX_SECONDS)

    def _excerpt(self) -> str:
        """Two parts of one film are two stimuli, so they need two names."""
        if not self.start and self.end is None:
            return ""
        return f" ({self.start or 0:g}-{self.end:g} s)" if self.end else f" (from {self.start:g} s)"

    def _kind(self, path: Path | None) -> Kind:
        stated = _KIND_BY_WORD.get(self.kind.lower())
        if self.kind and stated is None:
            raise self._error(f"the kind {self.kind!r} is not known. Use video, audio, image or instruction.")
        if path is None:
            if not self.text or stated not in (None, "instruction"):
                raise self._error("the stimulus has no file. Give a file, or a text with a duration.")
            return "instruction"
        if stated == "instruction":
            raise self._error("an instruction has a text and no file. Remove the file or the kind.")
        if kind := stated or KIND_BY_SUFFIX.get(path.suffix.lower()):
            return kind
        raise self._error(
            f"{self.file!r} does not end like a video, a sound or an image.\n"
            "Add its suffix, such as .mp4 (Windows may hide it), or state its kind."
        )

    def _error(self, message: str) -> UserError:
        return UserError(f"{self.where}: {message}")


def role_key(typed: str) -> str:
    return key_name(marker_key(typed))


def exists(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # such as a name that is too long
        return False


def _find(folder: Path, typed: str) -> Path:
    """A playlist written on Windows, with backslashes and loose letter case, works everywhere."""
    path = folder / typed.strip('"').replace("\\", "/")
    if exists(path):
        return path
    found = Path(path.anchor)
    with suppress(OSError, ValueError):
        for part in path.parts[1:]:
            if (found / part).exists():
                found /= part
            else:
                (found,) = (
                    child for child in found.iterdir() if clean_label(child.name) == clean_label(part)
                )
        return found
    return path


def _shorten(text: str) -> str:
    line = " ".join(text.split())
    return line if len(line) <= _NAME_LENGTH else line[: _NAME_LENGTH - 1].rstrip() + "…"
