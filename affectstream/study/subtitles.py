"""Subtitles in a file beside a video: SubRip, WebVTT or SubStation Alpha."""

import html
import re
from pathlib import Path
from typing import NamedTuple

from affectstream.errors import UserError
from affectstream.study.stimulus import SUBTITLE_SUFFIXES
from affectstream.text.decode import read_text

_TIME = r"((?:\d+:)?\d+:\d+(?:[.,]\d+)?)"
_BLOCK = re.compile(rf"^ *{_TIME} *--> *{_TIME}.*\n((?:.*\S.*\n?)*)", re.MULTILINE)
_DIALOGUE = re.compile(rf"^Dialogue:[^,]*,{_TIME},{_TIME},(?:[^,]*,){{6}}(.*)", re.MULTILINE)
_STYLE = re.compile(r"</?[a-zA-Z\d][^<>]*>|\{\\[^{}]*\}")


class Subtitle(NamedTuple):
    start: float  # seconds into the video
    end: float
    text: str


def subtitle_file(video: Path, language: str) -> Path | None:
    """`film.srt`, or of several such as `film.zh.srt` the one in the participant's language."""
    name = re.compile(rf"{re.escape(video.stem)}(?:\.([a-z]{{2,3}})(?:[-_]\w+)?)?", re.IGNORECASE)
    found = [
        (not is_in((match[1] or "").lower(), language), bool(match[1]), file)
        for file in video.parent.iterdir()
        if file.suffix.lower() in SUBTITLE_SUFFIXES and (match := name.fullmatch(file.stem))
    ]
    return min(found)[-1] if found else None


def is_in(tag: str, language: str) -> bool:
    return tag.startswith(language) or (language == "zh" and tag.startswith("ch"))  # chi, chs, cht


def read_subtitles(path: Path) -> list[Subtitle]:
    """Their styles are dropped. A file that cannot be read holds none."""
    try:
        text = "\n".join(read_text(path, None).splitlines())
    except (UserError, OSError):
        return []
    return [
        Subtitle(_seconds(start), _seconds(end), unstyled(words))
        for start, end, words in (*_BLOCK.findall(text), *_DIALOGUE.findall(text))
    ]


def _seconds(clock: str) -> float:
    parts = clock.replace(",", ".").split(":")
    return sum(float(part) * 60**power for power, part in enumerate(reversed(parts)))


def unstyled(words: str) -> str:
    return html.unescape(re.sub(r"\\[Nn]", "\n", _STYLE.sub("", words))).strip()
