"""What a study found. The parts of the report share one 5% risk of a false finding equally."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from affectstream.report.group import courses, ratings
from affectstream.report.group.inference import (
    Contrast,
    GroupEstimate,
    compare,
    corrected,
    estimate,
    no_surer_than_the_rest,
)
from affectstream.report.group.sample import Sample
from affectstream.text.phrases import list_names


@dataclass(frozen=True)
class Level:
    """The mean probability of each class under one stimulus or condition."""

    name: str
    n: int
    means: dict[str, GroupEstimate]


@dataclass(frozen=True)
class StimulusResult(Level):
    conditions: list[str]
    courses: dict[str, courses.Course]
    running_mean: bool  # some of its readouts are the clip so far, from format version 1


@dataclass(frozen=True)
class Leader:
    """The stimulus with the highest mean for one class."""

    emotion: str
    stimulus: StimulusResult
    lead: Contrast | None  # over the other stimuli together; None if there are none
    rivals: list[str]  # the stimuli that it cannot be told apart from, if its lead is more than chance
    moment: courses.Moment | None


@dataclass(frozen=True)
class ConditionPair:
    first: str
    second: str
    contrasts: dict[str, Contrast]  # by class: the first less the second

    def higher(self, emotion: str) -> str:
        return self.first if self.contrasts[emotion].difference.mean > 0 else self.second

    def lower(self, emotion: str) -> str:
        return self.second if self.higher(emotion) == self.first else self.first


@dataclass(frozen=True)
class GroupResults:
    n_participants: int
    stimuli: list[StimulusResult]
    leaders: list[Leader]
    conditions: list[Level]
    pairs: list[ConditionPair]
    agreement: ratings.RatingAgreement | None
    correlations: dict[str, dict[str, ratings.Correlation | None]]  # by scale and class

    @property
    def claims(self) -> list[str]:
        """Each finding that the report calls clear, in a few words."""
        leads = [one for one in self.leaders if one.lead and one.lead.outcome == "clear"]
        moments = [(one, one.moment) for one in self.leaders if one.moment and one.moment.clear]
        return [
            *map(_lead, leads),
            *(
                f"{one.stimulus.name} peaks in {one.emotion} at {at.second:g} s{_span(at)}"
                for one, at in moments
            ),
            *(
                f"condition {pair.higher(emotion)} is above {pair.lower(emotion)} in {emotion}"
                for pair in self.pairs
                for emotion, one in pair.contrasts.items()
                if one.outcome == "clear"
            ),
            *["verdicts agree with ratings"] * bool(self.agreement and self.agreement.clear),
            *(
                f"{emotion} {'rises' if one.r > 0 else 'falls'} with {scale}"
                for scale, by_class in self.correlations.items()
                for emotion, one in by_class.items()
                if one and one.clear
            ),
        ]


def analyse(sample: Sample) -> GroupResults:
    conditions = [index for index, name in enumerate(sample.conditions) if name]
    scales = ratings.scale_names(sample)
    on_ratings = bool(scales) + ratings.names_emotions(sample)
    parts = 1 + (len(sample.stimuli) > 1) + (len(conditions) > 1) + (on_ratings > 0)  # moments come first
    stimuli = [_stimulus(sample, index) for index in range(len(sample.stimuli))]
    known = [name for name in sample.classes if np.isfinite(sample.means[name]).any()]
    on_scales = parts * on_ratings * len(scales) * sample.free_classes
    pairs = list(combinations(conditions, 2))
    return GroupResults(
        len(sample.participants),
        stimuli,
        [_leader(sample, stimuli, emotion, parts) for emotion in known],
        [_level(sample, sample.conditions[index], sample.condition == index) for index in conditions],
        [_pair(sample, *pair, parts * len(pairs) * sample.free_classes) for pair in pairs],
        ratings.agreement(sample, parts * on_ratings),
        {
            scale: {name: ratings.correlation(sample, scale, name, on_scales) for name in sample.classes}
            for scale in scales
        },
    )


def _lead(leader: Leader) -> str:
    if not leader.rivals:
        return f"{leader.stimulus.name} is above the other stimuli in {leader.emotion}"
    return (
        f"{leader.stimulus.name} is above the mean of the other stimuli in {leader.emotion}, "
        f"but cannot be told apart from {list_names(leader.rivals)}"
    )


def _span(moment: courses.Moment) -> str:
    first, last = moment.span
    return f", and is high from {first:g} to {last:g} s" if first < last else ""


def _level(sample: Sample, name: str, chosen: np.ndarray) -> Level:
    means = {emotion: estimate(sample.shown(chosen, emotion).values) for emotion in sample.classes}
    return Level(name, len(np.unique(sample.who[chosen])), means)


def _stimulus(sample: Sample, index: int) -> StimulusResult:
    chosen = sample.stimulus == index
    return StimulusResult(
        **vars(_level(sample, sample.stimuli[index], chosen)),
        conditions=[
            name for code in np.unique(sample.condition[chosen]) if (name := sample.conditions[code])
        ],
        courses={emotion: courses.course(sample, index, emotion) for emotion in sample.classes},
        running_mean=not all(one.visit.follows_change for _, one in sample.members(chosen)),
    )


def _leader(sample: Sample, stimuli: list[StimulusResult], emotion: str, parts: int) -> Leader:
    # A stimulus that hardly anyone saw would often lead by luck, and hide the one that does.
    enough = min(3, max(one.means[emotion].n for one in stimuli))
    ranked = [index for index, one in enumerate(stimuli) if one.means[emotion].n >= enough]
    best, *others = sorted(ranked, key=lambda index: -stimuli[index].means[emotion].mean)
    moment = courses.moment(sample, best, emotion, parts * len(sample.classes))
    if len(stimuli) == 1:
        return Leader(emotion, stimuli[best], None, [], moment)
    each = [sample.shown(sample.stimulus == index, emotion) for index in range(len(stimuli))]
    leads = [compare(own, sample.shown(sample.stimulus != index, emotion)) for index, own in enumerate(each)]
    # Only a lead is ever claimed, which halves the two-sided tests that could fool us.
    n_tests = -(-parts * len(stimuli) * len(sample.classes) // 2)
    lead = corrected(no_surer_than_the_rest(leads), n_tests)[best]
    if not lead.difference.mean > 0:  # its mean is high only because of who saw it
        lead = Contrast(lead.difference, lead.design, lead.follows_order, 1.0)
    # To be first it must beat every one of them, so these tests need no further correction among themselves.
    duels = corrected([compare(each[best], each[index]) for index in others], sample.free_classes)
    beaten = ("clear", lead.outcome)
    rivals = [
        stimuli[index].name
        for index, duel in zip(others, duels, strict=True)
        if duel.outcome not in beaten or duel.difference.mean < 0
    ]
    return Leader(emotion, stimuli[best], lead, rivals if lead.outcome in ("clear", "order") else [], moment)


def _pair(sample: Sample, first: int, second: int, n_tests: int) -> ConditionPair:
    contrasts = [
        compare(sample.shown(sample.condition == first, name), sample.shown(sample.condition == second, name))
        for name in sample.classes
    ]
    by_class = dict(zip(sample.classes, corrected(contrasts, n_tests), strict=True))
    return ConditionPair(sample.conditions[first], sample.conditions[second], by_class)
