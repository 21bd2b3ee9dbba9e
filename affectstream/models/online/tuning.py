"""Every number that the decoder's behaviour rests on."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Trust:
    """How far to centre on the session's own clips."""

    even_odds: float  # of an even mix, beforehand
    live: float  # odds for the adapted classifier's vote, where an even mix is as likely as not
    revised: float  # the same in a revision


@dataclass(frozen=True, eq=False)  # hashed by identity, which keeps it a quick key for caches
class Tuning:
    """The decoder's constants. Times are in seconds, so they mean the same whatever the `window`.

    A *spread* is a robust standard deviation of one feature. A variance of the clip model is in units of
    that of a clip's own effect. `benchmarks/selection.py` shows how little the exact values matter.
    """

    window: float = 4.0  # from one window that is learned from to the next
    mix: str = "even"  # or "unknown": what is assumed of the classes, where nothing pins the day's offset

    # Screening
    gain_removed: float = 0.7  # movement and tension lift all features at once, but so does emotion a little
    features_for_gain: int = 100  # with fewer, a change at one or two channels would pass for common gain
    wild_spreads: float = 6.0  # from the centre; a feature beyond this counts as missing
    most_wild: float = 0.25  # share of wild features above which the whole window is an artefact
    unsettled_widening: float = 3.0  # of the limits, while the session's centre is unknown
    longest_artefact_seconds: float = 180.0  # beyond this the cap has moved, and alignment starts again

    # Alignment
    squash: float = 1.2  # spreads at which a score levels off; much like a rank
    spread_prior_seconds: float = 120.0  # what the calibration's spread counts for in a new session
    settling_seconds: float = 32.0  # then the session's centre is known well enough to tell what is wild
    same_sitting_distance: float = 0.85  # clips of one sitting lie at about 0.5, of another day beyond 1
    least_rest_seconds: float = 12.0
    uncentring_clips: float = 1 / 3  # after which half of the centring holds, where nothing is refit
    rest_uncentring_clips: float = 12.0  # the same, where a rest baseline gives the centre until then

    # The calibration
    shrinkage: float = 1.5  # added to the covariance of windows within a clip, whose variances are about 0.3
    gain_variance: float = 4.0  # added to it along each electrode's gain
    slow_weight: float = 7.0  # of the covariance of running means within a clip, which is added too
    slow_seconds: float = 32.0  # the length of those means
    person_variance: float = 0.45  # of one person's class means about those of people at large
    people_weight: float = 4.0  # of the covariance of other people's clips, beside that of windows
    people_prior_clips: int = 50  # the covariance of fewer clips than this is mostly chance
    most_calibration_clips: int = 96  # of one calibration; more are pooled, since a refit costs their cube

    # The clip model
    class_variance: float = 0.33
    rest_variance: float = 1.5
    rest_repeats: float = 0.6  # share of a clip's own effect that rest lacks: it is the same task every time
    offset_variance: float = 3.0  # of a sitting
    drift_variance: float = 0.3
    drift_clips: float = 12.0  # the drift's time constant
    level_variance: float = 10.0  # shared by all sittings: nothing is assumed of where scores are centred
    unlabelled_variance: float = 0.3  # more for a clip without a label, which so counts for less
    noise_seconds: float = 28.0  # the mean over this long is as noisy as a clip's own effect
    onset_seconds: float = 8.0  # an emotion takes about this long to build up

    # Inference
    ridge: float = 0.6  # in units of the calibration clips' mean square
    sharpness: float = 28.0  # half the number of features that act as independent
    adapted_sharpness: float = 22.0  # lower, so that probabilities match how often the readout is right
    anchored_sharpness: float = 34.0
    full_cap_features: int = 310  # with fewer, the readout's sharpness falls as the root of their number
    rounds: int = 4  # at a refit
    round_step: float = 0.8  # of the way to the new beliefs; all clips move at once, and could swing
    balance: float = 4.0  # a class with half its share of clips has its odds raised by 2 to this power

    # The mix of classes. Positions are in units of the distance between the classes' centres.
    mix_amplitude: float = 0.6  # of a clip's position towards its class
    mix_noise: float = 0.32  # the variance of a clip's position
    mix_scales: tuple[float, ...] = (0.6, 1.0, 1.7)  # of both, in one person or another
    shift_variance: tuple[float, float] = (0.065, 0.1)  # of all positions: at least, and per unit of doubt
    one_class_odds: float = 0.45  # beforehand, beside the odds of an even mix below
    two_class_odds: float = 0.3
    runs_odds: float = 0.25  # that clips of one class follow each other
    run_persistence: float = 0.7
    stray_share: float = 0.18  # of clips that are of any class, even so
    mix_favour: float = 0.5  # how much the class that the mix expects counts beside a clip's own windows
    faint_lead: float = 2.2  # in a window's noise; where clips lead by more, the mix counts for less
    pinned_trust: Trust = Trust(0.5, 2.0, 2.5)  # with a warm-up, rest, ratings, or in the same sitting
    even_trust: Trust = Trust(3.0, 2.2, 0.65)  # else, by `mix`
    unknown_trust: Trust = Trust(0.1, 0.35, 0.35)
    mix_tempering: float = 0.33  # of the evidence, as the model of the mix is a rough one

    # Evidence
    fading_seconds: tuple[float, float] = (65.0, 32.0)  # a window this old counts for 1/e: early, and late
    steady_seconds: tuple[float, float] = (80.0, 160.0)  # after a marker, when early ends and late begins
    # The last label keeps the lead against this many seconds of a window's noise: against a new window,
    # and against one that overlaps the last.
    holding_seconds: tuple[float, float] = (6.0, 60.0)

    # Changes. Chance reaches further along the few directions of the classes than over all features.
    clear_overall: float = 4.0  # contrast between two parts, over the noise within them
    clear_in_class: float = 20.0
    clear_and_sudden: float = 12.0  # along the class directions, within `sudden_seconds`
    overlap_clarity: float = 1.5  # times that, if the last window overlaps the one before
    confirmation_seconds: float = 8.0  # of the new state, before a sudden change is believed
    sudden_seconds: float = 12.0
    noise_prior_seconds: float = 16.0  # what the calibration's noise counts for in a stretch
    shortest_seconds: float = 24.0  # of a stretch that ends in a gradual change
    longest_seconds: float = 196.0  # a stretch is cut at its best place by then, clear or not

    # Memory
    memory_seconds: float = 4000.0
    memory_clips: int = 40
    rest_memory_seconds: float = 600.0

    # Revision
    revision_rounds: int = 12
    revision_tempering: float = 0.7  # the rounds end surer than they have a right to be
    revision_favour: float = 0.55  # as `mix_favour`
    revision_clarity: float = 1.5  # times that of a clear change
    smoothed_steps: float = 0.3  # correlation of one step with the next; in unsmoothed features it is below 0
    whole_clip_seconds: float = 260.0  # a marked clip up to this long is cut only at a clear change
    # Anything else is cut until no stretch is longer than this; once for each, and the results are averaged.
    revision_seconds: tuple[float, ...] = (100.0, 180.0, 300.0)
    revision_clips: int = 200  # fitted together

    # Published models
    refit_seconds: float = 240.0  # from one refit to the next
    refit_delay_seconds: float = 20.0  # until it takes effect, however soon it is done
    most_labelled_rows: int = 1200
    most_recent_rows: int = 500

    @property
    def favour_unit(self) -> float:
        """The noise of 4 s, in which head starts are stated, as a share of one window's."""
        return (self.window / 4) ** 0.5

    def sureness(self, n_features: int) -> float:
        """What log odds are scaled by."""
        return min(1, n_features / self.full_cap_features) ** 0.5

    def windows(self, seconds: float) -> int:
        """How many windows last that long; at least one."""
        return max(round(seconds / self.window), 1)
