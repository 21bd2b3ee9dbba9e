"""What the decoder learns from in a run, and what it does not."""

import numpy as np
import pytest

from affectstream.clips import vocabulary
from affectstream.clips.takes import find_take
from affectstream.models import OnlineDecoder
from affectstream.recordings.file_source import FileSource
from affectstream.session.folder import claim
from affectstream.session.manifest import StoredStimulus
from affectstream.session.scoring import score
from affectstream.settings.schema import Settings
from tests.scripted import (
    SFREQ,
    ScriptedSource,
    chunks_of,
    crash_while_running,
    markers_at,
    run_loop,
    signal,
    spy_on_decoder,
)

STIMULI = (StoredStimulus(name="a.mp4", label="calm"), StoredStimulus(name="b.mp4", label="tense"))


@pytest.fixture
def run(calibration, tmp_path):
    def run(samples, script, settings=None, name="out", **plan):
        source = ScriptedSource(chunks_of(samples, markers_at(script)))
        return run_loop(source, tmp_path / name, settings, calibrations=[calibration], **plan)

    return run


def learned(session):
    return [readout.onset for readout in session.readouts if readout.learned]


@pytest.mark.parametrize("learn", [True, False])
def test_ratings_are_learned_only_if_wanted_and_the_figure_says_so(run, monkeypatch, learn):
    calls = spy_on_decoder(monkeypatch, "rate")
    script = {0: "calm", 12: vocabulary.rating_marker("Tense", 2), 16: "calm"}
    loop, session = run(signal(["calm"], 28, seed=1), script, Settings(decoder={"learn_from_ratings": learn}))
    assert [arguments for _, arguments, _ in calls] == [("tense",)] * learn
    assert ("ratings" in score(session).protocol) == ("ratings" in loop.status().protocol) == learn


def test_an_artefact_is_read_out_and_not_learned_from(run, monkeypatch):
    samples = signal(["calm"], 12, seed=1)
    samples[4 * SFREQ : 8 * SFREQ, :3] = np.nan
    calls = spy_on_decoder(monkeypatch, "step")
    session = run(samples, {}, Settings(decoder={"same_sitting": True}))[1]
    assert (session.readouts[4].artefact, session.readouts[4].label) == (True, "calm")
    assert session.readouts[4].quality == 5 / 8
    assert (learned(session), len(calls)) == ([0, 8], 2)
    assert session.windows.artefacts.tolist() == [False, True, False]
    assert session.revised.onsets.tolist() == [0, 8]


def test_learning_waits_between_clips_and_begins_again_after_two_minutes(run):
    session = run(signal(["calm"], 140, seed=1), {0: "start", 8: "end"})[1]
    assert learned(session) == [0, 4, 128, 132, 136]


def test_with_a_playlist_it_never_learns_between_clips(run):
    script = {8: vocabulary.clip_marker("calm", 1, "a.mp4"), 16: "end"}
    assert learned(run(signal(["calm"], 150, seed=1), script, stimuli=STIMULI)[1]) == [8, 12]


def test_with_codes_it_waits_for_the_first_clip(run):
    session = run(signal(["calm"], 20, seed=1), {12: "11"}, Settings(markers={"labels": {"11": "calm"}}))[1]
    assert learned(session) == [12, 16]


def test_practice_counts_for_nothing(run):
    script = {
        0: vocabulary.clip_marker("tense", 1, "a.mp4", "practice"),
        12: vocabulary.clip_marker("calm", 2, "b"),
    }
    script[24] = "end"
    stimuli = (StoredStimulus(name="a.mp4", role="practice"), STIMULI[1])
    loop, session = run(signal(["calm"], 25, seed=1), script, stimuli=stimuli)
    assert learned(session) == session.revised.onsets.tolist() == [12, 16, 20]
    assert [verdict.clip for verdict in loop.status().verdicts] == [2]
    assert score(session).total == 9


def test_a_clip_that_is_redone_loses_its_verdict_and_its_score(run):
    script = {0: "tense", 12: "end", 18: "discard", 20: "calm"}
    loop, session = run(signal(["calm"], 32, seed=1), script, Settings(decoder={"same_sitting": True}))
    assert [(verdict.clip, verdict.label) for verdict in loop.status().verdicts] == [(2, "calm")]
    assert loop.status().accuracy == score(session).share == 1


def test_the_verdict_in_the_window_is_the_clips_last_clip_so_far(run):
    samples = np.vstack([signal(["calm"], 30, seed=1), signal(["tense"], 9, seed=2)])
    loop, session = run(samples, {0: "start"}, Settings(decoder={"same_sitting": True}))
    (verdict,), last = loop.status().verdicts, session.readouts[-1]
    assert (verdict.label, verdict.confidence) == (
        last.clip_so_far,
        pytest.approx(max(last.clip_probabilities)),
    )
    assert last.clip_so_far == "calm"
    assert last.probabilities[1] > last.clip_probabilities[1]


def test_a_replay_of_the_calibration_has_no_running_accuracy(run):
    labels = ["calm", "tense", "tense", "calm", "tense", "calm"]
    status = run(signal(labels), dict(zip(range(0, 72, 12), labels, strict=True)))[0].status()
    assert (len(status.verdicts), status.accuracy) == (6, None)
    assert "trained on" in status.notices[-1]


def test_a_clip_that_a_crash_cut_is_discarded_unlearned_and_shown_again(
    calibration, run, tmp_path, monkeypatch
):
    script = {
        0: vocabulary.clip_marker("calm", 1, "a.mp4"),
        12: "end",
        14: vocabulary.clip_marker("tense", 2, "b.mp4"),
    }
    chunks = chunks_of(signal(["calm", "tense"], seed=1), markers_at(script))
    crash_while_running(chunks, tmp_path / "out", monkeypatch, calibrations=[calibration], stimuli=STIMULI)
    earlier = claim(tmp_path / "out", "live", resume=True)
    assert earlier.positions_done == {1}
    calls = spy_on_decoder(monkeypatch, "discard_trial")
    script = {1: vocabulary.clip_marker("tense", 2, "b.mp4"), 13: "end"}
    session = run(signal(["tense"], 14, seed=2), script, stimuli=STIMULI, earlier=earlier)[1]
    shown = [(event.kind, event.clip, event.position) for event in session.events if event.position]
    assert shown == [("clip", 1, 1), ("discarded", 2, 2), ("clip", 3, 2)]
    assert len(calls) == 1
    assert "Comment,discard" in (session.folder / "eeg.vmrk").read_text(encoding="utf-8")
    assert score(session).total == 18


def test_a_gap_shortens_a_clip_of_known_length_in_a_run_and_in_its_recording_alike(calibration, tmp_path):
    markers = markers_at({0: ("calm", 20), 24: ("tense", 12)})
    source = ScriptedSource(
        chunks_of(signal(["calm", "calm", "tense"], seed=1), markers, gaps={8 * SFREQ: 6.0})
    )
    session = run_loop(source, tmp_path / "out", calibrations=[calibration])[1]
    assert [(clip.onset, clip.end) for clip in session.clips] == [(0, 14), (24, 36)]
    recording = FileSource(session.recording)
    recording.gaps = {8 * SFREQ: 6.0}  # as an XDF file knows it; BrainVision does not store a gap's length
    clips = find_take(recording, None, Settings().markers, 4).clips
    assert [(clip.onset, clip.end) for clip in clips] == [(0, 14), (24, 36)]


def test_a_playlists_clip_that_the_run_ends_in_is_discarded(run):
    session = run(signal(["calm"], seed=1), {0: vocabulary.clip_marker("calm", 1, "a.mp4")}, stimuli=STIMULI)[
        1
    ]
    assert ([event.kind for event in session.events], score(session)) == (["discarded"], None)


def test_revised_labels_respect_the_confidence_asked_for(run, monkeypatch):
    monkeypatch.setattr(OnlineDecoder, "revise", lambda self, X, trials: np.tile([0.6, 0.4], (len(X), 1)))
    session = run(signal(["calm"], seed=1), {}, Settings(decoder={"min_confidence": 0.7}))[1]
    assert session.revised.labels == ("uncertain",) * 3


def test_a_clip_that_the_run_cut_off_is_not_called_too_short(run):
    notes = run(signal(["calm"], 14, seed=1), {0: "start", 2: "start", 12: "start"})[1].manifest.notes
    assert [note[:30] for note in notes if "window fits" in note] == ["No 4 s window fits in clip 1, "]
