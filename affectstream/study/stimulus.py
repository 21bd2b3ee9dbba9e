"""One entry of a playlist, and the checks that need no media player."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from affectstream.clips import vocabulary
from affectstream.errors import UserError
from affectstream.text.labels import clean_label

Kind = Literal["video", "audio", "image", "instruction"]

_SUFFIXES: dict[Kind, str] = {
    "video": ".mp4 .m4v .mov .avi .mkv .webm .wmv .mpg .mpeg .flv .ogv .ts .mts .3gp .rmvb",
    "audio": ".wav .mp3 .flac .ogg .oga .opus .m4a .aac .wma .aif .aiff",
    "image": ".jpg .jpeg .jfif .png .bmp .gif .tif .tiff .webp",
}
KIND_BY_SUFFIX = {suffix: kind for kind, suffixes in _SUFFIXES.items() for suffix in suffixes.split()}
_KIND_BY_WORD: dict[str, Kind] = {
    **dict.fromkeys(("video", "film", "movie"), "video"),
    **dict.fromkeys(("audio", "sound", "music"), "audio"),
    **dict.fromkeys(("image", "picture", "photo"), "image"),
    **dict.fromkeys(("instruction", "text"), "instruction"),
}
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
    role: str = "clip"
    start: float | None = None  # seconds into the file
    end: float | None = None
    condition: str = ""
    extra: tuple[tuple[str, str], ...] = ()  # the playlist's further columns


@dataclass(frozen=True)
class Entry:
    """A stimulus as it was typed."""

    where: str  # file and line
    label: str
    file: str
    text: str
    kind: str
    name: str
    duration: float | None

    def stimulus(self, folder: Path) -> Stimulus:
        """Relative paths start at `folder`."""
        path = _find(folder, self.file) if self.file else None
        kind = self._kind(path)
        if self.duration is None and kind in ("image", "instruction"):
            raise self._error(f"an {kind} needs a duration. Give it in seconds.")
        if self.duration is not None and not 0 < self.duration <= _MAX_SECONDS:
            raise self._error(f"the duration is {self.duration:g} s. Give a length above 0, in seconds.")
        name = self.name or (path.name if path else _shorten(self.text))
        return Stimulus(self._label(), kind, path, self.text or None, self.duration, name)

    def _label(self) -> str:
        label = clean_label(self.label)
        if not label:
            raise self._error("the label is missing. Name the emotion.")
        if label == vocabulary.BASELINE:
            raise self._error(f"`{label}` is the rest before the first clip. Choose another label.")
        return label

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
