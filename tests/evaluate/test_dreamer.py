import numpy as np
import pytest

from affectstream.errors import UserError
from tests.evaluate import layouts


def cells(items, shape):
    array = np.empty(len(items), object)
    array[:] = items
    return array.reshape(shape)


def write_dreamer(root, people, valence=(1, 5, 3, 4, 2, 5)):
    def person(number):
        clips = [
            4200 + layouts.eeg(12, 128, 14, 10 * score, (number, at)) for at, score in enumerate(valence)
        ]
        scores = np.array(valence, np.uint8)[:, None]
        signals = {
            "baseline": cells([clip[:128] for clip in clips], (-1, 1)),
            "stimuli": cells(clips, (-1, 1)),
        }
        return {"Age": "25", "EEG": signals, "ScoreValence": scores, "ScoreArousal": 6 - scores}

    data = cells([person(number) for number in range(people)], (1, -1))
    layouts.save(root / "DREAMER.mat", {"DREAMER": {"Data": data, "EEG_SamplingRate": 128}})
    return root


@pytest.mark.parametrize("people", [1, 2])
def test_clips_are_measured_and_labelled_by_their_rating(tmp_path, people):
    dataset = layouts.read(write_dreamer(tmp_path, people), "raw")
    assert len(dataset.sessions) == people
    session = dataset.sessions[-1]
    assert list(session.labels[::3]) == ["low valence", "high valence"] * 3
    amplitudes = np.array([10, 50, 30, 40, 20, 50])
    np.testing.assert_allclose(
        session.entropy[::3, 2].mean(axis=1), layouts.sine_entropy(amplitudes), atol=0.05
    )


def test_another_rating_can_give_the_labels(tmp_path):
    write_dreamer(tmp_path, 1)
    assert layouts.read(tmp_path, "raw", rating="arousal").sessions[0].labels[0] == "high arousal"
    with pytest.raises(UserError, match="ScoreDominance"):
        layouts.read(tmp_path, "raw", rating="dominance")


def test_with_one_session_each_the_command_splits_within_it(tmp_path, cli):
    write_dreamer(tmp_path / "data", 2)
    code, out, _ = cli(
        "evaluate", tmp_path / "data", "--protocol", "live", "--jobs", 1, "--out", tmp_path / "out"
    )
    assert code == 0
    assert "DREAMER: within-session, 2 subjects" in out
