"""Fit a decoder to the channels and features that a stream and its calibrations have in common."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from affectstream.calibrate.store import Calibration
from affectstream.clips.windows import FeatureView
from affectstream.errors import UserError
from affectstream.features.channels import MIN_CHANNELS, canonical_names
from affectstream.features.reference import AVERAGE, reference_names
from affectstream.models.decoder import OnlineDecoder
from affectstream.settings.decoder import DecoderSettings
from affectstream.settings.features import FeatureSettings
from affectstream.settings.schema import Settings
from affectstream.text.phrases import list_names


class Sitting(NamedTuple):
    """The labelled windows of one time that the cap was on."""

    X: NDArray[np.float64]  # (n_windows, n_features)
    y: NDArray[np.str_]  # (n_windows,)
    trials: NDArray[np.int64]  # (n_windows,)
    rest: NDArray[np.float64]  # (n_rest, n_features)


@dataclass(frozen=True)
class Match:
    measured: tuple[str, ...]  # the source's channels to measure
    view: FeatureView  # from their windows to the decoder's features
    features: FeatureSettings
    notes: list[str]
    sittings: list[Sitting]  # the participant's, the most recent last
    others: list[Sitting]
    settings: DecoderSettings
    estimator: Any

    def fit(self, warm_up: Sitting | None = None) -> OnlineDecoder:
        """A warm-up is the most recent calibration, and the session goes on in its sitting."""
        sittings, same_sitting = list(self.sittings), self.settings.same_sitting
        numbers = list(range(len(sittings)))
        rest = sittings[-1].rest
        if warm_up:
            sittings.append(warm_up)
            numbers.append(numbers[-1] + (not same_sitting))
            rest = rest if same_sitting else warm_up.rest
        lengths = [len(sitting.y) for sitting in sittings]
        X, y, clips = (np.concatenate([sitting[part] for sitting in sittings]) for part in range(3))
        decoder = OnlineDecoder(
            True if warm_up else same_sitting,
            model=self.settings.model if self.estimator is None else self.estimator,
            feature_names=self.view.names,
            background=True,
            window=self.features.window,
            mix=self.settings.mix,
        )
        return decoder.calibrate(
            X,
            y,
            np.repeat(np.arange(len(sittings)), lengths) * (clips.max() + 1) + clips,
            sessions=np.repeat(numbers, lengths),
            rest=rest if len(rest) else None,
            prior=[other[:3] for other in self.others] or None,
        )


def check_model(model: Any) -> None:
    """Refuse an unknown model, or one whose package is missing, before anything waits for a stream."""
    OnlineDecoder(model=model).close()


def match(
    calibrations: Sequence[Calibration],
    prior: Sequence[Calibration],
    channels: Sequence[str],
    settings: Settings,
    estimator: Any = None,
) -> Match:
    """`calibrations` are the participant's, the most recent last; `prior` are other people's."""
    everyone = [*calibrations, *prior]
    features, notes = agree_features(everyone, calibrations[-1], settings.features)
    # Names were stored in the spelling of their release.
    montages = [tuple(canonical_names(one.channels)) for one in everyone]
    names = tuple(canonical_names(channels))
    shared = _shared_channels(montages, names, notes)
    if features.reference == (AVERAGE,):
        channels = [channel for channel, name in zip(channels, names, strict=True) if name in shared]
        names = tuple(name for name in names if name in shared)
        if any(len(montage) > len(shared) for montage in montages):
            notes.append("The average reference is over fewer channels than in the calibration.")
    sittings = []
    for one, montage in zip(everyone, montages, strict=True):
        view = FeatureView(montage, shared, features)
        sittings.append(Sitting(view.rows(one.clean), one.y, one.trials, view.rows(one.clean_rest)))
    view = FeatureView(names, shared, features)
    own, others = sittings[: len(calibrations)], sittings[len(calibrations) :]
    return Match(tuple(channels), view, features, notes, own, others, settings.decoder, estimator)


def agree_features(
    everyone: Sequence[Calibration], newest: Calibration, asked: FeatureSettings
) -> tuple[FeatureSettings, list[str]]:
    """Kinds and bands can be derived from any calibration. The window length and the reference cannot."""
    notes, used = [], newest.features
    for other in everyone:
        if other.features.window != used.window:
            raise UserError(
                f"{other.origin} has {other.features.window} s windows and {newest.origin} has {used.window} "
                "s. Build one again from its recording with the other's [features] window."
            )
        if _reference(other.features) != _reference(used):
            raise UserError(
                f"{other.origin} has the reference {_reference(other.features)}, and {newest.origin} has "
                f"{_reference(used)}. Build one again from its recording with the other's --reference."
            )
    if "window" in asked.model_fields_set and asked.window != used.window:
        notes.append(
            f"The calibration has {used.window} s windows, so those are used in place of {asked.window} s."
        )
    if "reference" in asked.model_fields_set and _reference(asked) != _reference(used):
        notes.append(
            f"The calibration's reference, {_reference(used)}, is used in place of {_reference(asked)}."
        )
    chosen: dict[str, Any] = {
        name: getattr(asked, name) for name in ("kinds", "bands") if name in asked.model_fields_set
    }
    for name, values in chosen.items():
        if values != getattr(used, name):
            notes.append(
                f"The calibration was checked with other {name}; it is refit on {list_names(values)}."
            )
    return used.model_copy(update={**chosen, "exclude": asked.exclude}), notes


def _reference(features: FeatureSettings) -> str:
    return "`" + (",".join(sorted(reference_names(features.reference))) or "recorded") + "`"


def _shared_channels(
    montages: Sequence[Sequence[str]], channels: Sequence[str], notes: list[str]
) -> list[str]:
    first, *others = montages
    calibrated = [name for name in dict.fromkeys(first) if all(name in other for other in others)]
    shared = [name for name in calibrated if name in channels]
    if len(shared) < MIN_CHANNELS:
        raise UserError(
            f"The calibration ({list_names(calibrated, 4)}) and the source ({list_names(channels, 4)}) share "
            f"{len(shared)} channels, and {MIN_CHANNELS} are needed.\n"
            "Calibrate with this cap, or name a stream's channels with --channels."
        )
    if missing := sorted({name for montage in montages for name in montage} - set(shared)):
        notes.append(
            f"Decoding on the {len(shared)} channels that the calibration and the source share, "
            f"without {list_names(missing)}."
        )
    elif extra := [name for name in channels if name not in shared]:
        notes.append(f"Not in the calibration, so not decoded: {list_names(extra)}.")
    return shared
