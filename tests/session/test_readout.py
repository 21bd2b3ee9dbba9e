import pytest

from affectstream.session.readout import label_for


@pytest.mark.parametrize(
    ("shares", "least", "expected"),
    [((0.2, 0.5, 0.3), 0, "b"), ((0.4, 0.4, 0.2), 0, "uncertain"), ((0.2, 0.5, 0.3), 0.6, "uncertain")],
)
def test_the_likeliest_class_is_the_label_and_a_tie_is_none(shares, least, expected):
    assert label_for(shares, "abc", least) == expected
