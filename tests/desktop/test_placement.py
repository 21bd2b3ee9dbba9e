from unittest.mock import Mock

import pytest

from affectstream.desktop import placement
from affectstream.desktop.placement import Placement

MAIN, SECOND, THIRD = Mock(), Mock(), Mock()


@pytest.mark.parametrize(
    ("screens", "chosen", "participant", "operator"),
    [
        ([MAIN], None, MAIN, MAIN),
        ([MAIN, SECOND], None, SECOND, MAIN),
        ([MAIN, SECOND], 1, MAIN, SECOND),
        ([MAIN, SECOND, THIRD], 2, SECOND, MAIN),
    ],
)
def test_each_has_a_screen_of_their_own_if_there_is_one(monkeypatch, screens, chosen, participant, operator):
    monkeypatch.setattr(placement, "QGuiApplication", Mock(screens=lambda: screens))
    placed = Placement(chosen)
    assert (placed.participant, placed.operator, placed.shared) == (participant, operator, len(screens) == 1)
