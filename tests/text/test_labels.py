import pytest

from affectstream.text.labels import marker_key, tidy_code


def test_a_code_has_one_key_however_it_is_printed():
    assert set(map(marker_key, ["11", "11.0", "S 11", "S  11", "s11", "Stimulus/S 11", "011", "１１"])) == {
        "11"
    }
    assert marker_key("Response/R  1") == marker_key("R1")


@pytest.mark.parametrize("other", ["R 11", "110", "1.1", "-11", "11.5", ".11", "keys/11"])
def test_other_codes_keep_their_own(other):
    assert marker_key(other) != marker_key("11")


def test_an_events_text_keeps_its_case_and_spaces():
    assert list(map(tidy_code, ["11.0", "Stimulus/S  1", "Comment/Happy", "1.50"])) == [
        "11",
        "S  1",
        "Happy",
        "1.50",
    ]
