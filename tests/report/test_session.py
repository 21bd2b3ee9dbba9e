import csv
import re
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest

from affectstream.calibrate.store import load_calibration
from affectstream.report.patterns import find_patterns
from affectstream.report.scores import live_score, offline_score, showings
from affectstream.report.session import write_report
from affectstream.report.timeline import timeline_figure
from affectstream.session.reading import read_session
from tests.report.conftest import NAMES
from tests.scripted import ScriptedSource, chunks_of, run_loop, signal


class Page(HTMLParser):
    """A report as a reader sees it."""

    def __init__(self, folder):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(write_report(folder).read_text(encoding="utf-8"))
        assert not re.search(r"\b(nan|None|inf)\b", self.text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("href", "src")]

    def handle_data(self, data):
        self.text += data


def test_a_live_report_has_every_part_and_needs_no_other_file(played):
    page = Page(played)
    parts = [
        "Timeline",
        "Revised label",
        "Confusion matrix",
        "Band importance",
        "Scalp maps",
        "Latency",
        "Settings",
    ]
    for part in [*parts, "live protocol", "offline protocol", "C3\xa0100%", "1.50 s", "features.window"]:
        assert part in page.text
    assert page.links and all(link.startswith("data:") for link in page.links)
    assert "imulated" not in page.text


def test_labels_stay_text(played, built):
    for page in (Page(played), Page(built)):
        assert not page.tags & {"b", "i", "script"}
        assert all(name in page.text for name in NAMES.values())


def test_scores_agree_with_the_readout_table(played):
    with (played / "readout.csv").open(encoding="utf-8-sig") as file:
        right = [row["label"] == row["true_label"] for row in csv.DictReader(file) if row["true_label"]]
    session = read_session(played)
    assert (live_score(session).right, live_score(session).total) == (sum(right), len(right))
    assert 0.5 < offline_score(session).accuracy < 1
    rows = showings(session)
    assert [row.verdict == row.revised == row.event.trial_type for row in rows] == [True, True, False, True]
    assert rows[0].clip.intensity == 4


def test_an_uncertain_readout_is_wrong_and_has_its_own_column(played):
    session = read_session(played)
    score = live_score(replace(session, readouts=[replace(r, label="uncertain") for r in session.readouts]))
    assert (score.right, score.columns[-1]) == (0, "uncertain")


def test_patterns_find_the_bands_that_differ(built):
    patterns = find_patterns(read_session(built))
    assert patterns.importance["alpha"] + patterns.importance["beta"] > 0.9 * sum(
        patterns.importance.values()
    )
    assert (patterns.maps["alpha"][NAMES["calm"]] > 5).all()
    assert (patterns.maps["beta"][NAMES["calm"]] < -3).all()


def test_a_bad_channel_is_left_out_of_the_maps(played):
    values = find_patterns(read_session(played)).maps["alpha"][NAMES["calm"]]
    assert np.flatnonzero(np.isnan(values)).tolist() == [2]


def test_a_calibration_report_gives_the_verdict(built):
    text = Page(built).text
    assert "leaving whole clips out" in text
    assert "Confusion matrix" in text


def test_after_a_crash(killed):
    text = Page(killed).text
    assert "did not end cleanly" in text
    assert "live protocol" in text
    assert "offline protocol" not in text


def test_simulated_data_is_marked(played):
    manifest = played / "session.json"
    manifest.write_bytes(manifest.read_bytes().replace(b'"simulated": false', b'"simulated": true'))
    assert "Simulated EEG" in Page(played).text


@pytest.mark.parametrize("decoding", [False, True])
@pytest.mark.parametrize(
    ("samples", "expected"),
    [
        (signal(["calm"])[:0], "No EEG was recorded"),
        (signal(["calm"], 1), "No whole window"),
        (signal(["calm"], 4), "No clips were marked"),
        (signal(["calm"]) * np.nan, "3 of 3 windows were rejected"),
    ],
)
def test_a_session_with_next_to_nothing(tmp_path, built, decoding, samples, expected):
    run_loop(ScriptedSource(chunks_of(samples)), tmp_path, calibrations=[load_calibration(built)] * decoding)
    assert expected in Page(tmp_path).text


def test_without_true_labels_there_is_no_accuracy(tmp_path, built):
    source = ScriptedSource(chunks_of(signal(["calm", "tense"], 60)))
    run_loop(source, tmp_path, calibrations=[load_calibration(built)])
    text = Page(tmp_path).text
    assert "no accuracy to give" in text
    assert "decoder's own labels" in text


def test_the_timeline_does_not_grow_with_the_session(played):
    session = read_session(played)
    readouts = [replace(session.readouts[second % 30], onset=float(second)) for second in range(36_000)]
    figure = timeline_figure(
        replace(session, seconds=36_004.0, readouts=readouts), dict.fromkeys(NAMES.values(), "#000000")
    )
    assert "10:00:00" in figure
    assert len(figure) < 200_000


def test_the_command(cli, played, tmp_path):
    assert cli("report", played)[:2] == (0, f"Report: {played / 'report.html'}\n")
    code, _, err = cli("report", tmp_path / "nowhere")
    assert code == 1
    assert "does not exist" in err
