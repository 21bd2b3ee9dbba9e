"""What the participant reads when no video is on. Nothing here tells a clip's label."""

import math
from dataclasses import dataclass

from affectstream.study.rating import Question
from affectstream.study.schedule import Phase, Schedule
from affectstream.study.stimulus import Stimulus

_READING = 5.0  # seconds for which the baseline's instruction shows; reading moves the eyes


@dataclass(frozen=True)
class Slide:
    text: str = ""
    note: str = ""
    cross: bool = False
    question: Question | None = None
    back: str = ""  # the words of the button that goes back a question
    clickable: bool = False


def slide_for(schedule: Schedule) -> Slide:
    playlist, stimulus, word = schedule.playlist, schedule.stimulus, schedule.playlist.study.word
    match schedule.phase:
        case Phase.READY:
            return Slide(word("ready"))
        case Phase.BASELINE:
            return Slide(cross=True, note=word("baseline") if schedule.elapsed < _READING else "")
        case Phase.CUE if stimulus:
            number, total = schedule.playlist.numbered(schedule.position)
            key = "practice" if stimulus.role == "practice" else "cue"
            return Slide(cross=True, note=word(key, number=number, total=total, seconds=_left(schedule)))
        case Phase.CLIP if stimulus:
            return Slide("" if stimulus.path else stimulus.text or "", cross=stimulus.kind == "audio")
        case Phase.RATING if schedule.rating and (question := schedule.rating.question):
            how = word("answer" if question.keys else "answer_arrows")
            note = f"{how}    {word('time_left', seconds=_left(schedule))}"
            back = word("back") if schedule.rating.answers else ""
            return Slide(question.text, note, question=question, back=back, clickable=True)
        case Phase.PAGE if stimulus:
            return _page(schedule, stimulus)
        case Phase.INTERVAL:
            return Slide(word("interval"))
        case Phase.PAUSED:
            return Slide(word("paused"))
    if (last := playlist.stimuli[-1]).role == "closing":
        return Slide(_page(schedule, last).text)
    return Slide(word("warmed_up" if playlist.goes_on else "closing"))


def _page(schedule: Schedule, page: Stimulus) -> Slide:
    word = schedule.playlist.study.word
    text = page.text or ("" if page.path else word(page.role))
    if schedule.waits_for_key and page.role != "closing":
        return Slide(text, word("next"), clickable=True)
    is_timed_break = page.role == "break" and page.duration
    return Slide(text, word("time_left", seconds=_left(schedule)) if is_timed_break else "")


def _left(schedule: Schedule) -> int:
    return max(1, math.ceil(schedule.length - schedule.elapsed))
