"""What the participant is asked after a clip, and what they have answered."""

from collections.abc import Mapping
from dataclasses import dataclass

from affectstream.clips.vocabulary import rating_marker, scale_marker
from affectstream.errors import UserError
from affectstream.settings.study import EMOTION, READY_MADE, Scale, StudySettings
from affectstream.text.toml import suggestion

KEYS = "1234567890abcdefghijklmnopqrstuvwxyz"
_INTENSITIES = 5


@dataclass(frozen=True)
class Question:
    name: str  # emotion, or that of a scale
    text: str
    choices: tuple[str, ...]
    keys: str  # one for each choice, or none
    ends: tuple[str, str] | None = None  # the words at the ends of a scale


def question_names(study: StudySettings) -> tuple[str, ...]:
    """Raises `UserError` for a question that nothing defines."""
    names = (EMOTION, *study.scales) if study.questions is None else study.questions
    known = (EMOTION, *READY_MADE, *study.scales)
    for name in names:
        if name not in known:
            raise UserError(
                f"`questions` names {name!r}, which is no scale. {suggestion(name, known)}\n"
                "Describe a scale of your own under [study.scales.NAME]."
            )
    return names if study.rating else ()


class Rating:
    """One rating. `emotions` holds each label that is offered, and how it is shown."""

    def __init__(self, study: StudySettings, emotions: Mapping[str, str]) -> None:
        self._study, self._emotions = study, emotions
        self._steps: list[str] = []  # the emotion takes two: itself, and its intensity
        for name in question_names(study):
            self._steps += [name] if name != EMOTION else [name, name] if emotions else []
        self.answers: list[int] = []  # each is a place among the choices of its question

    @property
    def question(self) -> Question | None:
        """None once all are answered."""
        step, word = len(self.answers), self._study.word
        if step == len(self._steps):
            return None
        if self._steps[step] != EMOTION:
            return self._scale_question(self._steps[step])
        shown = tuple(self._emotions.values())
        if step == self._steps.index(EMOTION):
            return Question(
                EMOTION, word(EMOTION), shown, KEYS[: len(shown)] if len(shown) <= len(KEYS) else ""
            )
        levels = tuple(word(f"intensity_{level + 1}") for level in range(_INTENSITIES))
        return Question(
            EMOTION, word("intensity", emotion=shown[self.answers[-1]]), levels, KEYS[:_INTENSITIES]
        )

    def answer(self, choice: int) -> None:
        if (question := self.question) and 0 <= choice < len(question.choices):
            self.answers.append(choice)

    def back(self) -> None:
        del self.answers[-1:]

    def markers(self) -> list[str]:
        """What has been answered so far."""
        given = list(zip(self._steps, self.answers, strict=False))
        markers = []
        if felt := [answer for name, answer in given if name == EMOTION]:
            markers.append(rating_marker(list(self._emotions)[felt[0]], felt[1] + 1 if felt[1:] else None))
        for name, answer in given:
            if name != EMOTION:
                scale = self._scale(name)
                markers.append(scale_marker(name, scale.lowest + answer, scale.lowest, scale.highest))
        return markers

    def _scale(self, name: str) -> Scale:
        own, word = self._study.scales.get(name, Scale()), self._study.word
        usual = {"question": name}
        if name in READY_MADE:
            usual = {"question": word(name), "low": word(f"{name}_low"), "high": word(f"{name}_high")}
        return own.model_copy(update={key: text for key, text in usual.items() if not getattr(own, key)})

    def _scale_question(self, name: str) -> Question:
        scale = self._scale(name)
        values = tuple(map(str, range(scale.lowest, scale.highest + 1)))
        keys = "".join(values) if all(len(value) == 1 for value in values) else ""  # a key is its value
        return Question(name, scale.question, values, keys, (scale.low, scale.high))
