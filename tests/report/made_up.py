"""Session folders written straight from chosen probabilities, so that a large study is quick to make."""

from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from affectstream.clips.clip import Clip, ScaleAnswer
from affectstream.clips.windows import WindowTable
from affectstream.features.extractor import Window
from affectstream.recordings.source import SourceInfo
from affectstream.report.group.results import analyse
from affectstream.report.group.sample import Sample
from affectstream.report.presentations import Visit, presentations_of
from affectstream.session import tables
from affectstream.session.events import events_of, write_events
from affectstream.session.manifest import Finding, Manifest, StoredStimulus, write_manifest
from affectstream.session.reading import Session
from affectstream.session.readout import Readout, label_for
from affectstream.settings.schema import Settings

CLASSES = ("fear", "happy", "neutral", "sad")
CHANNELS = ("F3", "F4", "C3", "C4")
WINDOW, PAUSE = 4, 6
ADVERTS = tuple(StoredStimulus(name=f"advert {n}", condition="A" if n <= 3 else "B") for n in range(1, 7))
_SETTINGS = Settings().model_dump(mode="json")


def made_up_session(folder, logits, stimuli=ADVERTS, rate=None, day=0, events=(), **details):
    """`logits` has (n_readouts, n_classes) for each stimulus, NaN for no evidence. `rate` rates a clip."""
    details = {"channels": CHANNELS, "classes": CLASSES, "kind": "live", "status": "finished"} | details
    details.setdefault("verdicts", (Finding(outcome="usable", message="It is usable."),))
    classes, clips, readouts, onset = details["classes"], [], [], 0.0
    for number, (stimulus, rows) in enumerate(zip(stimuli, logits, strict=True), start=1):
        end = onset + len(rows) + WINDOW - 1
        clips.append(Clip(stimulus.role, onset, end, stimulus.label, number, number, stimulus.name))
        silent = np.isnan(rows[:, 0]).tolist()
        odds = np.exp(np.nan_to_num(rows))
        now = odds / odds.sum(axis=1, keepdims=True)
        so_far = now.cumsum(axis=0) / np.arange(1, len(now) + 1)[:, None]
        for second, (p, mean) in enumerate(zip(now.tolist(), so_far.tolist(), strict=True)):
            label = "no signal" if silent[second] else label_for(p, classes)
            state = (stimulus.label, number, "aligned", silent[second], ())
            later = {"clip_so_far": label_for(mean, classes), "clip_probabilities": tuple(mean)}
            readouts.append(Readout(onset + second, WINDOW, label, tuple(p), *state, **later))
        if rate:
            rate(clips[-1], dict(zip(classes, so_far[-1], strict=True)))
        onset = end + PAUSE
    channels = details["channels"]
    manifest = Manifest(
        started=datetime(2026, 1, 1, tzinfo=UTC) + timedelta(days=day),
        seconds=onset,
        source=SourceInfo("made up", 250.0, channels, ("eeg",) * len(channels), "lsl"),
        settings=_SETTINGS,
        stimuli=tuple(stimuli),
        **details,
    )
    return Session(
        folder,
        manifest,
        onset,
        [*events_of(clips, onset), *events],
        readouts,
        WindowTable.stack(channels, []),
        None,
        None,
        None,
    )


def store(session, rng, windows=1):
    """Write the folder, with so many windows of random features."""
    folder, manifest = session.folder, session.manifest
    folder.mkdir(parents=True)
    write_manifest(manifest, folder)
    write_events(folder, session.events)
    (folder / tables.READOUTS).write_bytes(tables.readouts_table(session.readouts, manifest.classes))
    lines, faults = [tables.windows_header(manifest.channels)], np.zeros(len(manifest.channels), np.uint8)
    for readout in session.readouts[::WINDOW][:windows]:
        entropy = rng.normal(size=(5, len(faults)))
        window = Window(0, 0, entropy.ravel(), entropy, faults, False)
        lines.append(tables.window_line(readout.onset, readout.clip, window, False))
    (folder / tables.WINDOWS).write_bytes(b"".join(lines))
    return folder


def noise(rng, n_clips=6, seconds=20, bias=1.0, by_clip=0.7, n_classes=4):
    """(n_clips, seconds, n_classes): a person's bias, a whim for each clip, and a slow wobble."""
    wobble = rng.normal(size=(n_clips, seconds + 3, n_classes))
    smooth = sum(wobble[:, shift : shift + seconds] for shift in range(4)) / 4
    return bias * rng.normal(size=n_classes) + by_clip * rng.normal(size=(n_clips, 1, n_classes)) + smooth


def made_up_study(
    rng, n=20, order="shuffled", drift=0.0, settling=0.0, effect=0.0, rated=True, seconds=20, **spread
):
    """Yield a session for each participant. `effect` makes condition A happier, and advert 1 most at 12 s.

    `order` is shuffled, rotated, fixed, "mostly fixed", blocks (A first) or between (one condition each).
    `drift` makes everyone's readout happier, and their ratings higher, as the session goes on.
    `settling` does the same to the readout within every clip.
    """

    def rate(clip, shares):
        felt = effect and rng.random() < 0.6
        clip.rating = max(shares, key=shares.get) if felt else CLASSES[rng.choice(4, p=(0.1, 0.5, 0.3, 0.1))]
        valence = (
            4 + 1.5 * rng.normal() + drift * clip.number / 3 + 6 * bool(effect) * (shares["happy"] - 0.4)
        )
        clip.scales = {"valence": ScaleAnswer(int(np.clip(valence, 1, 9)), 1, 9)}

    for person in range(n):
        shown = {
            "shuffled": rng.permutation(6),
            "rotated": np.roll(np.arange(6), person),
            "fixed": np.arange(6),
            "mostly fixed": np.arange(6)[:: 1 if person % 5 else -1],
            "blocks": np.append(rng.permutation(3), 3 + rng.permutation(3)),
            "between": 3 * (person % 2) + rng.permutation(3),
        }[order]
        logits = noise(rng, len(shown), seconds, **spread)
        logits[..., 1] += drift * np.linspace(-1, 1, logits[..., 1].size).reshape(len(shown), seconds)
        logits[:, :, 1] += settling * (1 - np.exp(-np.arange(seconds) / 4))
        logits[shown < 3, :, 1] += effect
        logits[shown == 0, :, 1] += effect * (1 + 2 * np.exp(-(((np.arange(seconds) - 10) / 2) ** 2)))
        name, stimuli = f"P{person + 1}", [ADVERTS[index] for index in shown]
        yield made_up_session(Path(name, "day2"), logits, stimuli, rate if rated else None, participant=name)


def results_of(sessions):
    shown = (presentations_of(one, Visit("", one.manifest, one.manifest.participant)) for one in sessions)
    return analyse(Sample([one for own in shown for one in own], CLASSES))
