"""Two classifiers vote, each as far as the session's mix of classes lets it be trusted.

The *adapted* one has learned from the session's unlabelled clips, which is right if the classes are mixed.
The *anchored* one knows labelled clips and rest only, and so centres no emotion away.
"""

import numpy as np

from affectstream.models.online.classifier import Panel
from affectstream.models.online.inference import ClipModel
from affectstream.models.online.means import AT_REST, UNKNOWN, ClipMeans
from affectstream.models.online.mix import Mix, infer_mix
from affectstream.models.online.reference import Calibrated


class Survey:
    """What `clips` say: first those of the calibration, then the session's, which is number `session`."""

    def __init__(self, reference: Calibrated, clips: ClipMeans, session: int, now: float) -> None:
        tuning = reference.tuning
        self._reference, self._clips, self._place = reference, clips, (session, now)
        labelled = ClipModel(clips.where(clips.labels != UNKNOWN), reference.n_classes, tuning)
        self._anchored = labelled.classifier(session, now)
        self._own = clips.where(
            (np.arange(len(clips.labels)) >= len(reference.clips.labels)) & (clips.labels != AT_REST)
        )
        doubt = float(self._anchored.variances.mean())
        if doubt < tuning.offset_variance:  # something labelled shows where this sitting lies
            self._trust = tuning.pinned_trust
        else:
            self._trust = tuning.even_trust if tuning.mix == "even" else tuning.unknown_trust
        self._positions = self._anchored.positions(self._own.means)
        self.mix: Mix = infer_mix(
            self._positions,
            self._own.labels,
            tuning.shift_variance[0] + tuning.shift_variance[1] * doubt,
            self._trust.even_odds,
            tuning,
        )

    def panel(self) -> Panel:
        """For the clip to come."""
        reference, tuning = self._reference, self._reference.tuning
        model = ClipModel(self._clips, reference.n_classes, tuning)
        adapted = model.classifier(*self._place, model.infer(tuning.rounds))
        share = self._share(self._trust.live)
        sharpnesses = share * tuning.adapted_sharpness, (1 - share) * tuning.anchored_sharpness
        favour = tuning.mix_favour * self._favour(self.mix.next_class)
        return Panel((adapted, self._anchored), sharpnesses, favour, reference.residuals)

    def hindsight(self) -> np.ndarray:
        """(n_clips, n_classes) log odds for the session's clips, none rated, each by all the others."""
        reference, tuning = self._reference, self._reference.tuning
        model = ClipModel(self._clips, reference.n_classes, tuning)
        adapted = np.log(model.infer(tuning.revision_rounds) + 1e-12)
        alone = Panel([self._anchored], [tuning.anchored_sharpness], self.mix.next_class, reference.residuals)
        anchored = alone.scores(self._own.means, np.full(len(adapted), np.inf), np.zeros_like(adapted))
        favour = tuning.revision_favour * self._favour(self.mix.by_the_others())
        share = self._share(self._trust.revised)
        return share * tuning.revision_tempering * adapted + (1 - share) * anchored + favour

    def _share(self, trust: float) -> float:
        """Of the vote, for the adapted classifier."""
        odds = trust * (self.mix.even / max(1 - self.mix.even, 1e-12)) ** self._reference.tuning.mix_tempering
        return odds / (1 + odds)

    def _favour(self, expected: np.ndarray) -> np.ndarray:
        """Log odds for the probabilities `expected`. Where clips speak clearly, others have little say."""
        reference, tuning, positions = self._reference, self._reference.tuning, self._positions
        noise = self._anchored.window_noise(reference.residuals) * tuning.favour_unit / self._anchored.gap
        lead = (
            float(np.median(positions.max(axis=1))) / (1 - 1 / reference.n_classes) if len(positions) else 0
        )
        faint = min(tuning.faint_lead * noise / max(lead, 1e-9), 1) ** 2
        return faint * tuning.sureness(reference.n_features) * np.log(expected)
