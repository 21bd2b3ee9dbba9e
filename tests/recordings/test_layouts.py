import pytest

from affectstream.errors import UserError
from affectstream.features.channels import SEED_CHANNELS
from affectstream.recordings.layouts import given_labels
from affectstream.settings.source import SourceSettings


def labels(setting, n_channels, **options):
    return given_labels(SourceSettings(channels=setting).channels, n_channels, **options)


def test_labels_may_be_a_list_or_one_text():
    assert labels("F3, F4,O1 ,O2", 4) == labels(["F3", "F4", "O1", "O2"], 4) == ("F3", "F4", "O1", "O2")


def test_layouts():
    assert labels("SEED", 63, trigger_last=True) == (*SEED_CHANNELS, "Trigger")
    assert labels("Trigger,seed,VEO", 64) == ("Trigger", *SEED_CHANNELS, "VEO")
    cap = labels("Quik-Cap", 66)
    assert (cap.index("M1"), cap.index("M2"), cap[63:]) == (32, 42, ("CB2", "AUX65", "AUX66"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("separator", ["\r\n", "\n\n", ", ", ";", "\t", " "])
def test_a_file_of_labels_however_it_is_saved(tmp_path, encoding, separator):
    path = tmp_path / "cap.txt"
    path.write_bytes((separator.join(["F3", "F4", "O1", "O2"]) + "\r\n").encode(encoding))
    assert labels(str(path), 4) == ("F3", "F4", "O1", "O2")


@pytest.mark.parametrize(
    ("setting", "complaint"),
    [
        ("seed", "62 labels, but the source has 66"),
        ("F3,F4", "2 labels"),
        ("sead", "neither a file nor a layout"),
    ],
)
def test_labels_that_do_not_fit_are_refused(setting, complaint):
    with pytest.raises(UserError, match=complaint):
        labels(setting, 66)
