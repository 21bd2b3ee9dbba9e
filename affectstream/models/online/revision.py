"""Label a whole session again once it has ended, each stretch in the light of the others."""

from itertools import chain, pairwise

import numpy as np

from affectstream.models.online.adaptation import Adaptation
from affectstream.models.online.changes import clarities
from affectstream.models.online.classifier import softmax
from affectstream.models.online.inputs import runs
from affectstream.models.online.means import clip_mean
from affectstream.models.online.memory import UNMARKED, Stretch
from affectstream.models.online.published import PublishedModel
from affectstream.models.online.readout import Encoded, sudden_cut
from affectstream.models.online.screening import usable


def revise(
    adaptation: Adaptation, rows: np.ndarray, trials: np.ndarray, published: PublishedModel | None
) -> np.ndarray:
    """(n, n_classes) for rows (n, n_features). `trials` (n,) is negative where no clip is marked."""
    n_classes, kept = adaptation.reference.n_classes, np.flatnonzero(usable(rows))
    probabilities = np.full((len(rows), n_classes), 1 / n_classes)
    if not len(kept):
        return probabilities
    adaptation.take_in(rows[kept])
    clips = np.where(trials >= 0, trials, -1 - runs(trials))  # each unmarked run has a number of its own
    members = {clip: kept[clips[kept] == clip] for clip in np.unique(clips[kept])}
    # Where a long stretch changes is unsure, so it is cut in several ways.
    cuttings = [_split(adaptation, rows, clip, marked=number >= 0) for number, clip in members.items()]
    results: dict[tuple[int, ...], np.ndarray] = {}
    probabilities[kept] = 0
    for cutting in zip(*cuttings, strict=True):
        stretches = sorted(chain(*cutting), key=lambda stretch: stretch[0])
        if (starts := tuple(stretch[0] for stretch in stretches)) not in results:
            parts = [rows[stretch] for stretch in stretches]
            results[starts] = (
                _by_estimator(adaptation, parts, published)
                if published
                else _by_clip_model(adaptation, parts)
            )
        for stretch, belief in zip(stretches, results[starts], strict=True):
            probabilities[stretch] += belief / len(cuttings[0])
    for artefact in np.flatnonzero(~usable(rows)):  # it takes the label of the nearest window of its clip
        if (near := members.get(clips[artefact])) is not None:
            probabilities[artefact] = probabilities[near[np.abs(near - artefact).argmin()]]
    return probabilities


def _split(
    adaptation: Adaptation, rows: np.ndarray, clip: np.ndarray, marked: bool
) -> list[list[np.ndarray]]:
    """Ways to cut the indices `clip`: at each sudden change, and then wherever else is clear or overdue."""
    windows, tuning, sudden = adaptation.encode(rows[clip]), adaptation.tuning, [0]
    steps = np.nan_to_num(np.diff(rows[clip], axis=0))
    # Features that were smoothed over a clip move steadily, and would pass every test for a change.
    if marked and np.vdot(steps[1:], steps[:-1]) > tuning.smoothed_steps * np.vdot(steps, steps):
        return [[clip]] * len(tuning.revision_seconds)
    for stop in range(1, len(clip) + 1):
        start = max(sudden[-1], stop - tuning.windows(tuning.longest_seconds))
        if cut := sudden_cut(windows[start:stop], adaptation.panel, tuning):
            sudden.append(start + cut)
    whole = marked and len(clip) <= tuning.windows(tuning.whole_clip_seconds)
    cuts = {}
    lengths = [len(clip) if whole else tuning.windows(seconds) for seconds in tuning.revision_seconds]
    for longest in set(lengths):
        cuts[longest] = sudden[1:] + [
            start + cut
            for start, stop in pairwise([*sudden, len(clip)])
            for cut in _gradual_cuts(adaptation, windows[start:stop], longest)
        ]
    return [np.split(clip, sorted(cuts[longest])) for longest in lengths]


def _gradual_cuts(adaptation: Adaptation, windows: Encoded, longest: int) -> list[int]:
    """Halve at the clearest place, and the halves again. A very long stretch is taken a part at a time."""
    tuning, found, waiting = adaptation.tuning, [], [(0, len(windows))]
    shortest = tuning.windows(tuning.shortest_seconds)
    while waiting:
        start, stop = waiting.pop()
        part = windows[start : min(stop, start + 3 * longest)]
        cuts = np.arange(shortest, len(part) - shortest + 1)
        if not len(cuts):
            continue
        clarity = clarities(part.points, part.scores, cuts, adaptation.panel.noise, tuning)
        if clarity.max() > tuning.revision_clarity or len(part) > longest:
            found.append(start + int(cuts[clarity.argmax()]))
            waiting += [(start, found[-1]), (found[-1], stop)]
    return found


def _by_clip_model(adaptation: Adaptation, parts: list[np.ndarray]) -> np.ndarray:
    scores = []
    for times in np.array_split(np.arange(len(parts)), -(-len(parts) // adaptation.tuning.revision_clips)):
        scores.append(adaptation.survey([Stretch(parts[time], time, UNMARKED) for time in times]).hindsight())
    return softmax(np.vstack(scores))


def _by_estimator(adaptation: Adaptation, parts: list[np.ndarray], published: PublishedModel) -> np.ndarray:
    scores = [adaptation.aligned(rows) for rows in parts]
    model = published.revised(np.vstack(scores))
    return softmax(np.array([clip_mean(model.votes(clip), adaptation.tuning) for clip in scores]))
