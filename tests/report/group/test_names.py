from pathlib import Path

import pytest

from affectstream.report.group.names import participant_from_folder


@pytest.mark.parametrize(
    ("session", "participant"),
    [
        ("007/day2", "007"),
        ("张三/adverts", "张三"),
        ("alice/s1", "alice"),
        ("P01", "P01"),
        ("alice", "alice"),
        ("p01-day2", "p01"),
        ("day2/alice", "alice"),
        ("control/P01", "P01"),
        ("control/alice/adverts", "alice"),
        ("P01/adverts/live", "P01"),
        ("data/alice/day2/live", "alice"),
        ("sub-ab/ses-01", "sub-ab"),
        ("day2", "bob"),
    ],
)
def test_the_participant_of_a_folder(session, participant):
    assert participant_from_folder(Path("bob"), Path("bob", session)) == participant
