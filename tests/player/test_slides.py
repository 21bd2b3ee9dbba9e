from dataclasses import replace

from affectstream.player.slides import slide_for
from affectstream.settings.words import PLACEHOLDER, WORDS
from affectstream.study.schedule import Phase, Schedule
from tests.study.playlists import instruction, playlist_of


def all_that_is_read(**study):
    """The words of every slide in a study with each kind of part."""
    time, words = [0], set()
    parts = [("practice", 1), ("break", None), ("clip", 1), ("break", 1), ("clip", 1), ("clip", 1)]
    stimuli = [replace(instruction(None, seconds, None), role=role) for role, seconds in parts]
    timing = {"baseline": 1, "cue": 1, "rating": 99, "interval": 1}
    asked = {"questions": ["emotion", "valence", "arousal", "喜欢"], "scales": {"喜欢": {"highest": 10}}}
    playlist = playlist_of(*stimuli, emotions=["快乐"], **timing, **asked, **study)
    schedule = Schedule(playlist, lambda *_: None, lambda: time[0])
    schedule.tick(True)
    steps = [schedule.start, schedule.pause, schedule.start]
    while schedule.phase is not Phase.OVER:
        slide = slide_for(schedule)
        words |= {slide.text, slide.note, slide.back}
        if slide.question:
            words |= {*slide.question.choices, *(slide.question.ends or ())}
        steps.pop(0)() if steps else schedule.answer(0) if slide.question else schedule.advance()
    return " ".join(words)


def test_every_word_can_be_replaced():
    numbers = {key: f"<{n}>" for n, key in enumerate(WORDS["en"])}
    read = all_that_is_read(words=numbers)
    assert not any(letter.isascii() and letter.isalpha() for letter in read)
    elsewhere = {"warmed_up", "call_operator", "uncertain", "no_signal"}
    assert {key for key, text in numbers.items() if text not in read} == elsewhere


def test_chinese_has_no_english_and_the_same_placeholders():
    assert not any(letter.isascii() and letter.isalpha() for letter in all_that_is_read(language="zh-CN"))
    for key, text in WORDS["en"].items():
        assert set(PLACEHOLDER.findall(text)) == set(PLACEHOLDER.findall(WORDS["zh"][key]))
