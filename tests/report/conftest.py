import shutil

import pytest

from affectstream.calibrate.store import load_calibration
from affectstream.clips.vocabulary import END, clip_marker, rating_marker
from affectstream.pipeline import calibrate
from affectstream.recordings.source import Marker
from affectstream.settings.schema import Settings
from tests.scripted import CLIPS, SFREQ, ScriptedSource, chunks_of, run_loop, signal, write_fif

NAMES = {"calm": "<b>平静</b> $x$", "tense": "=1+1"}


@pytest.fixture(scope="session")
def built(tmp_path_factory):
    """A calibration from a file, whose labels look like markup and a formula."""
    folder = tmp_path_factory.mktemp("report") / "built"
    table = folder.with_name("events.csv")
    rows = (f"{12 * index},12,{NAMES[label]}\n" for index, label in enumerate(CLIPS))
    table.write_text("onset,duration,label\n" + "".join(rows), encoding="utf-8")
    calibrate(write_fif(folder.with_name("built_raw.fif")), table, folder)
    return folder


@pytest.fixture(scope="session")
def played_samples():
    samples = signal(["calm", "tense", "tense", "calm"], seed=1)
    samples[:, 2] = 0.0
    return samples


@pytest.fixture(scope="session")
def _played(built, played_samples):
    markers = []
    for index, label in enumerate(["calm", "tense", "calm", "calm"]):  # the third is mislabelled
        start = index * 12 * SFREQ
        markers += [
            Marker(start, clip_marker(NAMES[label], index + 1, f"<i>clip {index + 1}.mp4")),
            Marker(start + 11 * SFREQ, END),
        ]
    markers.insert(2, Marker(round(11.5 * SFREQ), rating_marker(NAMES["calm"], 4)))
    source = ScriptedSource(chunks_of(played_samples, markers, gaps={42 * SFREQ: 1.5}))
    settings = Settings(decoder={"same_sitting": True})
    run_loop(source, built.with_name("played"), settings, calibrations=[load_calibration(built)])
    return built.with_name("played")


@pytest.fixture
def played(_played, tmp_path):
    """A live session with four clips, a rating, a flat C3 and a gap. The test may change it."""
    return shutil.copytree(_played, tmp_path / "played")


@pytest.fixture
def killed(played):
    """The same as kill -9 leaves it."""
    manifest = played / "session.json"
    manifest.write_bytes(manifest.read_bytes().replace(b'"finished"', b'"running"'))
    (played / "revised.csv").unlink()
    for name in ("eeg.eeg", "eeg.vmrk", "events.tsv", "readout.csv", "windows.csv"):
        (played / name).write_bytes((played / name).read_bytes()[:-7])
    return played
