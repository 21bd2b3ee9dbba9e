from pathlib import Path

import pytest

from affectstream.errors import UserError
from affectstream.settings.load import load_settings
from affectstream.settings.schema import Settings


def load(tmp_path, text, overrides=None, codec="utf-8"):
    (tmp_path / "lab.toml").write_text(text, codec)
    return load_settings(tmp_path / "lab.toml", overrides)


@pytest.mark.parametrize("codec", ["utf-8-sig", "utf-16", "gbk"])
def test_any_case_and_encoding(tmp_path, codec):
    text = (
        '[Decoder]\nMin-Confidence = 0.5\n[FEATURES]\nbands = ["Alpha", "GAMMA"]\nkinds = "DE"\n'
        '[study]\nbaseline = "1:30"\n[markers]\nend = 20\n[markers.labels]\nGo = "高兴"\n'
    )
    settings = load(tmp_path, text, codec=codec)
    assert (settings.decoder.min_confidence, settings.study.baseline) == (0.5, 90)
    assert (settings.features.bands, settings.features.kinds) == (("alpha", "gamma"), ("de",))
    assert (settings.markers.end, settings.markers.labels) == (("20",), {"Go": "高兴"})


def test_flags_override_the_file_and_only_what_was_given_counts_as_set(tmp_path):
    settings = load(tmp_path, "[study]\nCUE = 1\nrating = 2", {"study.cue": 3})
    assert (settings.study.cue, settings.study.rating) == (3, 2)
    assert settings.study.model_fields_set == {"cue", "rating"}
    with pytest.raises(UserError, match=r"command line, `cue` under \[study\] cannot be '-3'"):
        load_settings(None, {"study.cue": -3})


@pytest.mark.parametrize(
    "text, message",
    [
        ("[decoder]\n\nmin_confidense = 1", r"line 3: unknown key .* Did you mean `min_confidence`\?"),
        ("[decodr]\nmodel = 'svm'", r"line 1: unknown table \[decodr\]. Did you mean `decoder`"),
        ("same_siting = true", r"line 1: .*`same_sitting` under \[decoder\]"),
        ("[study]\nnetwork = 'local'", "line 2: .*at the top"),
        ("[study]\nzzz = 1", "The choices are cue, "),
        ("[study]\ncue = 1\n[decoder]\nmin_confidence = 70", "line 4: `min_confidence` .* equal to 1"),
        ("[features]\nbands = ['alfa']", "line 2: `bands` .*'alfa'.*'alpha'"),
        ("[files]\nencoding = 'klingon'", "line 2: `encoding`"),
        ("[study]\ncue = true", "line 2: `cue`"),
        ("study = 5", "`study` is a table"),
        ("[study]\ncue = 1\nCue = 2", "given twice"),
        ("[study]\ncue = 1\ncue = 2\n", "line 3.*\n.*given twice"),
        ('[source]\nchannels = "C:\\Users\\lab\\cap.txt"\n', "line 2.*\n.*single quotes"),
        ("[source]\nstream = “EEG”\n", "line 2.*\n.*curly quotes"),
        ("[source]\nstream = EEG\n", "line 2.*\n.*in quotes"),
        ("[study]\ncue = 2,5\n", "line 2.*\n.*with a point"),
        ("[study]\nshuffle = True\n", "line 2.*\n.*lower case"),
        ("[study]\ncue: 5\n", "line 2.*\n.*key = value"),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, text, message):
    with pytest.raises(UserError, match=message):
        load(tmp_path, text)


@pytest.mark.parametrize(
    "path", sorted((Path(__file__).parents[2] / "configs").glob("*.toml")), ids=lambda p: p.name
)
def test_the_ready_settings_load(path):
    assert load_settings(path) != Settings()
