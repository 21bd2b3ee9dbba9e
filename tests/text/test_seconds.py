import pytest

from affectstream.text.seconds import as_clock, decimal_mark, parse_seconds


@pytest.mark.parametrize(
    "text, seconds",
    [
        *[(text, 90.5) for text in ("90.5", "90,5", "1:30.5", "01:30,5", "0:01:30.500", "90.5 s", "90500ms")],
        *[(text, 1234.5) for text in ("1,234.5", "1.234,5", "1 234,5", "1.2345E+03", "１２３４．５")],
        ("90:00", 5400),
        ("1:30:00", 5400),
        ("25:30:00", 1530),
        ("2 min", 120),
        ("0,125", 0.125),
    ],
)
def test_times(text, seconds):
    assert parse_seconds(text) == pytest.approx(seconds)


@pytest.mark.parametrize("text", ["soon", "nan", "inf", "1e999", "1:75", "1_000", "1.2.3", "2024-01-30"])
def test_other_text_is_no_time(text):
    with pytest.raises(ValueError, match="not a time"):
        parse_seconds(text)


def test_three_digits_after_a_mark_follow_the_rest_of_the_file():
    assert parse_seconds("1,234", decimal_mark(["1,234"], ";")) == 1.234
    assert parse_seconds("1.234", decimal_mark(["1.234"], ";")) == 1.234
    assert parse_seconds("1,234", decimal_mark(["1,234", "2,5"], "\t")) == 1.234
    for text, others, delimiter in (("1,234", [], ","), ("1.234", ["2,5"], ";")):
        with pytest.raises(ValueError, match="could be 1234"):
            parse_seconds(text, decimal_mark([text, *others], delimiter))


def test_as_clock():
    assert [as_clock(seconds) for seconds in (5, 59.7, 3725)] == ["0:05", "1:00", "1:02:05"]
