"""Every number that the decoder's behaviour rests on."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """The decoder's constants. Times are in seconds, so they mean the same whatever the `window`.

    A *spread* is a robust standard deviation of one feature. A variance of the clip model is in units of
    that of a clip's own effect. `benchmarks/selection.py` shows how little the exact values matter.
    """

    window: float = 4.0  # from one window that is learned from to the next

    # Screening
    gain_removed: float = 0.7  # movement and tension lift all features at once, but so does emotion a little
    features_for_gain: int = 100  # with fewer, a change at one or two channels would pass for common gain
    wild_spreads: float = 6.0  # from the centre; a feature beyond this counts as missing
    most_wild: float = 0.25  # share of wild features above which the whole window is an artefact
    unsettled_widening: float = 3.0  # of the limits, while the session's centre is unknown
    longest_artefact_seconds: float = 180.0  # beyond this the cap has moved, and alignment starts again

    # Alignment
    squash: float = 1.2  # spreads at which a score levels off; much like a rank
    spread_prior_seconds: float = 160.0  # what the calibration's spread counts for in a new session
    settling_seconds: float = 32.0  # then the session's centre is known well enough to tell what is wild
    same_sitting_distance: float = 0.85  # clips of one sitting lie at about 0.5, of another day beyond 1
    least_rest_seconds: float = 12.0
    uncentring_clips: float = 1 / 3  # after which half of the centring holds, where nothing is refit
    rest_uncentring_clips: float = 12.0  # the same, where a rest baseline gives the centre until then

    # The calibration
    shrinkage: float = 1.5  # added to the covariance of windows within a clip, whose variances are about 0.3
    person_variance: float = 0.45  # of one person's class means about those of people at large
    people_weight: float = 4.0  # of the covariance of other people's clips, beside that of windows
    people_prior_clips: int = 50  # the covariance of fewer clips than this is mostly chance
    most_calibration_clips: int = 96  # of one calibration; more are pooled, since a refit costs their cube

    # The clip model
    class_variance: float = 0.4
    rest_variance: float = 1.5
    rest_repeats: float = 0.6  # share of a clip's own effect that rest lacks: it is the same task every time
    offset_variance: float = 3.0  # of a sitting
    drift_variance: float = 0.3
    drift_clips: float = 12.0  # the drift's time constant
    level_variance: float = 10.0  # shared by all sittings: nothing is assumed of where scores are centred
    noise_seconds: float = 20.0  # the mean over this long is as noisy as a clip's own effect
    onset_seconds: float = 8.0  # an emotion takes about this long to build up

    # Inference
    ridge: float = 0.6  # in units of the calibration clips' mean square
    sharpness: float = 28.0  # half the number of features that act as independent
    readout_sharpness: float = 16.0  # lower, so that probabilities match how often the readout is right
    full_cap_features: int = 310  # with fewer, the readout's sharpness falls as the root of their number
    rounds: int = 4  # at a refit
    round_step: float = 0.8  # of the way to the new beliefs; all clips move at once, and could swing
    balance: float = 4.0  # a class with half its share of clips has its odds raised by 2 to this power

    # Variety is 1 for the calibration's class means. Real sessions of all classes have about 0.55.
    little_variety: float = 0.35  # below this the user is warned, and centring is trusted less
    no_variety: float = 0.15  # and below this not at all
    anchored_variety: tuple[float, float] = (0.3, 0.6)  # the two, with a rest baseline to turn to

    # Evidence
    fading_seconds: float = 98.0  # in a marked clip, a window this old counts for 1/e
    unmarked_fading_seconds: float = 4.0  # without markers, the geometric mean of this and a usual clip
    longest_clip_seconds: float = 1200.0  # beyond this the markers are taken to have stopped

    # Changes. Chance reaches further along the few directions of the classes than over all features.
    clear_overall: float = 4.0  # contrast between two parts, over the noise within them
    clear_in_class: float = 20.0
    usual_clip_seconds: tuple[float, float] = (16.0, 400.0)  # bounds on what the calibration says is usual
    longest_stretch: float = 1.4  # usual clips; a stretch is cut at its best place by then, clear or not
    shortest_stretch: float = 1 / 6  # usual clips
    shortest_stretch_seconds: float = 12.0
    confirmation_seconds: float = 8.0  # after a cut
    noise_known_seconds: float = 24.0  # give some idea of the noise

    # Memory
    memory_seconds: float = 4000.0
    memory_clips: int = 40
    rest_memory_seconds: float = 600.0

    # Revision
    revision_rounds: int = 12
    revision_tempering: float = 0.5  # the rounds end surer than they have a right to be
    revision_clips: int = 100  # fitted together

    # Published models
    refit_seconds: float = 240.0  # from one refit to the next
    refit_delay_seconds: float = 20.0  # until it takes effect, however soon it is done
    most_labelled_rows: int = 1200
    most_recent_rows: int = 500

    def windows(self, seconds: float) -> int:
        """How many windows last that long; at least one."""
        return max(round(seconds / self.window), 1)
