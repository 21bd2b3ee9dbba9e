"""Divide a data set into tasks. No clip is ever on both sides of one."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from affectstream.calibrate.chance import count_runs, in_blocks, run_starts
from affectstream.errors import UserError
from affectstream.evaluate.datasets.dataset import Dataset, DatasetSession
from affectstream.evaluate.datasets.repeats import repeated_clips
from affectstream.settings.evaluate import EvaluateSettings, Split

_NEEDS: dict[Split, str] = {
    "cross-session": "a subject with two sessions",
    "within-session": "a session with two clips of an emotion",
    "leave-one-subject-out": "two subjects",
    "few-labels": "a session with more clips of an emotion than are labelled",
}


@dataclass(frozen=True)
class Task:
    name: str
    calibration: tuple[DatasetSession, ...]  # the last is the most recent
    test: DatasetSession
    same_sitting: bool = False
    number: int = 0  # among the subject's tasks, from 0
    in_blocks: bool = False  # the labels came in blocks, so that slow drift could pass for emotion

    @property
    def subject(self) -> str:
        return self.test.subject


def default_split(dataset: Dataset) -> Split:
    repeated = any(len(sessions) > 1 for sessions in dataset.by_subject.values())
    return "cross-session" if repeated else "within-session"


def make_tasks(dataset: Dataset, split: Split, settings: EvaluateSettings) -> tuple[list[Task], list[str]]:
    """Return the tasks, and a note on each that had to be left out."""
    if split == "cross-session":
        candidates = _cross_session(dataset)
    elif split == "leave-one-subject-out":
        candidates = _leave_one_subject_out(dataset, settings.max_labelled)
    else:
        labelled = settings.labelled_clips if split == "few-labels" else None
        candidates = (_within(session, labelled) for session in dataset.sessions)
    tasks: list[Task] = []
    notes = []
    for task in candidates:
        if flaw := _flaw(task):
            notes.append(f"Subject {task.subject}, task {task.name} is left out: {flaw}")
        else:
            tasks.append(replace(task, number=sum(one.subject == task.subject for one in tasks)))
    if not tasks:
        cause = next((f" {note}." for note in dataset.notes if "same EEG" in note), "")
        raise UserError(
            f"The {split} split needs {_NEEDS[split]}, and two emotions to calibrate on.{cause}\n"
            "Choose another with --split, or add sessions."
        )
    tested = {task.subject for task in tasks}
    notes += [f"Subject {name} has no {split} task" for name in dataset.by_subject if name not in tested]
    return tasks, notes


def _cross_session(dataset: Dataset) -> Iterator[Task]:
    for sessions in dataset.by_subject.values():
        for earlier, later in combinations(sessions, 2):
            blocks = in_blocks(earlier.truths) and in_blocks(later.truths)
            yield Task(f"{earlier.name} to {later.name}", (earlier,), later, in_blocks=blocks)


def _within(session: DatasetSession, labelled: int | None) -> Task:
    """Calibrate on each emotion's first `labelled` clips, by default two thirds of them.

    As in the verdict on a calibration, a block of one emotion stays on one side if the emotion has another.
    """
    truths, clips = session.truths, session.clips[session.starts]
    runs, blocks = count_runs(truths), in_blocks(truths)
    first = np.zeros(len(session.clips), bool)
    for code, n_runs in enumerate(runs):
        whole_runs = blocks and n_runs > 1 and not labelled
        units = (np.cumsum(run_starts(truths)) if whole_runs else clips)[truths == code]
        chosen = np.unique(units)[: labelled or round(len(np.unique(units)) * 2 / 3)]
        first |= np.isin(session.clips, clips[truths == code][np.isin(units, chosen)])
    calibration, test = session.take(first), session.take(~first)
    test = test.take(~np.isin(test.clips, list(repeated_clips(test, [calibration]))))  # a replay in a loop
    return Task(f"session {session.name}", (calibration,), test, same_sitting=True, in_blocks=blocks)


def _leave_one_subject_out(dataset: Dataset, max_labelled: int) -> Iterator[Task]:
    """Everyone else's session of the same rank (or their last) calibrates for each session of a subject."""
    groups = dataset.by_subject
    for subject, sessions in groups.items():
        for rank, test in enumerate(sessions):
            others = [theirs[: rank + 1][-1] for name, theirs in groups.items() if name != subject]
            if others:
                share = max(max_labelled // len(others), 1)
                yield Task(
                    f"session {test.name}",
                    tuple(_thinned(each, share) for each in others),
                    test,
                    in_blocks=in_blocks(test.truths),
                )


def _thinned(session: DatasetSession, most: int) -> DatasetSession:
    count = len(session.labels)
    return session.take(np.linspace(0, count - 1, min(count, most)).round().astype(int))


def _flaw(task: Task) -> str | None:
    if len({label for session in task.calibration for label in session.labels[~session.artefacts]}) < 2:
        return "its calibration has fewer than two emotions"
    return None if len(task.test.labels) else "no clip is left to test on"
