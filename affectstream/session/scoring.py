"""How often a session's readouts were right, and what that figure may be called."""

from dataclasses import dataclass

from affectstream.session.reading import Session


@dataclass(frozen=True)
class Accuracy:
    """Over the readouts within clips whose label is a class. "uncertain" and "no signal" count as wrong."""

    right: int
    total: int
    protocol: str  # what the figure used, in words

    @property
    def share(self) -> float:
        return self.right / self.total


def score(session: Session) -> Accuracy | None:
    """Clips that the calibration was trained on are left out."""
    manifest = session.manifest
    counted = {clip.number for clip in session.clips if clip.kind == "clip"} - set(manifest.trained_on)
    scored = [one for one in session.readouts if one.clip in counted and one.true_label in manifest.classes]
    if not scored:
        return None
    return Accuracy(sum(one.label == one.true_label for one in scored), len(scored), _protocol(session))


def accuracy_lines(session: Session) -> list[str]:
    """What to tell the user."""
    if (accuracy := score(session)) is None:
        return []
    caveat = ", on simulated data, so no measure of real accuracy" * session.manifest.simulated
    return [f"{accuracy.share:.1%} of the readouts within clips were right ({accuracy.protocol}{caveat})."]


def ratings_learned(session: Session) -> int:
    if not session.manifest.settings["decoder"]["learn_from_ratings"]:
        return 0
    return sum(clip.kind == "clip" and clip.rating in session.manifest.classes for clip in session.clips)


def _protocol(session: Session) -> str:
    if rated := ratings_learned(session):
        return f"not the live protocol: the decoder learned from the ratings of {rated} clips"
    warmed_up = session.manifest.warm_up and session.manifest.warm_up.outcome != "unused"
    return "live protocol, after a warm-up" if warmed_up else "live protocol"
