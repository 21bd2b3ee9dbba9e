import pytest
from PIL import Image

from affectstream.calibrate.verdict import clips_needed

pytestmark = pytest.mark.usefixtures("qapp")


def pictures(folder, names):
    for name in names:
        (folder / name).parent.mkdir(exist_ok=True)
        Image.new("RGB", (8, 8)).save(folder / name)
    return folder


def test_a_flat_folder_gives_each_participant_their_order(cli, tmp_path):
    code, out, _ = cli("playlist", pictures(tmp_path, [f"{n}.png" for n in range(8)]))
    assert (code, "of unknown emotion 8" in out, "note" in out) == (0, True, False)
    orders = [cli("playlist", tmp_path / "playlist.toml", "--participant", who)[1] for who in ("A", "B", "A")]
    assert orders[0].splitlines()[:8] == orders[2].splitlines()[:8] != orders[1].splitlines()[:8]


@pytest.mark.parametrize("lacking", [0, 1])
def test_it_says_how_many_clips_a_calibration_needs(cli, tmp_path, lacking):
    needed = clips_needed(2)
    names = [f"{label}/{n}.png" for label in ("happy", "sad") for n in range(needed - lacking)]
    assert (f"{needed} of each emotion would do" in cli("playlist", pictures(tmp_path, names))[1]) == lacking


def test_it_holds_the_clips_against_the_window(cli, tmp_path):
    (path := tmp_path / "list.csv").write_text("text,duration\nThink,3\n", "utf-8")
    code, _, err = cli("playlist", path)
    assert (code, "--window 3" in err) == (1, True)
    assert cli("playlist", path, "--window", 3)[0] == 0
    assert "--conditions is for" in cli("playlist", path, "--conditions")[2]
