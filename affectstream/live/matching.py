"""Fit a decoder to the channels and features that a stream and its calibrations have in common."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from affectstream.calibrate.store import Calibration
from affectstream.clips.windows import FeatureView
from affectstream.errors import UserError
from affectstream.features.channels import MIN_CHANNELS
from affectstream.models.decoder import OnlineDecoder
from affectstream.settings.features import FeatureSettings
from affectstream.settings.schema import Settings
from affectstream.text.phrases import list_names


@dataclass(frozen=True)
class Match:
    decoder: OnlineDecoder
    view: FeatureView  # from the stream's windows to the decoder's features
    features: FeatureSettings
    notes: list[str]


def check_model(name: str) -> None:
    """Refuse an unknown model, or one whose package is missing, before anything waits for a stream."""
    OnlineDecoder(model=name).close()


def match(
    calibrations: Sequence[Calibration],
    prior: Sequence[Calibration],
    channels: Sequence[str],
    settings: Settings,
) -> Match:
    """`calibrations` are the participant's, the most recent last; `prior` are other people's."""
    notes: list[str] = []
    everyone = [*calibrations, *prior]
    features = _features(everyone, calibrations[-1], settings.features, notes)
    shared = _shared_channels(everyone, channels, notes)
    views = [FeatureView(calibration.channels, shared, features) for calibration in everyone]
    labelled = [(view.rows(one.clean), one.y, one.trials) for view, one in zip(views, everyone, strict=True)]
    own, others = labelled[: len(calibrations)], labelled[len(calibrations) :]
    X, y, clips = (np.concatenate(part) for part in zip(*own, strict=True))
    sessions = np.repeat(np.arange(len(own)), [len(rows) for rows, _, _ in own])
    rest = views[len(own) - 1].rows(calibrations[-1].clean_rest)
    decoder = OnlineDecoder(
        settings.decoder.same_sitting,
        model=settings.decoder.model,
        feature_names=views[0].names,
        background=True,
    )
    trials = sessions * (clips.max() + 1) + clips
    decoder.calibrate(X, y, trials, sessions=sessions, rest=rest if len(rest) else None, prior=others or None)
    return Match(decoder, FeatureView(channels, shared, features), features, notes)


def _features(
    everyone: Sequence[Calibration], newest: Calibration, asked: FeatureSettings, notes: list[str]
) -> FeatureSettings:
    """Kinds and bands can be derived from any calibration. The window length cannot."""
    window = newest.features.window
    for other in everyone:
        if other.features.window != window:
            raise UserError(
                f"{other.origin} has {other.features.window} s windows and {newest.origin} has {window} s. "
                "Build one again from its recording with the other's [features] window."
            )
    if "window" in asked.model_fields_set and asked.window != window:
        notes.append(
            f"The calibration has {window} s windows, so those are used in place of {asked.window} s."
        )
    chosen = {name: getattr(asked, name) for name in asked.model_fields_set & {"kinds", "bands"}}
    for name, values in chosen.items():
        if values != getattr(newest.features, name):
            notes.append(
                f"The calibration was checked with other {name}; it is refit on {list_names(values)}."
            )
    return newest.features.model_copy(update={**chosen, "exclude": asked.exclude})


def _shared_channels(everyone: Sequence[Calibration], channels: Sequence[str], notes: list[str]) -> list[str]:
    first, *others = everyone
    calibrated = [name for name in first.channels if all(name in other.channels for other in others)]
    shared = [name for name in calibrated if name in channels]
    if len(shared) < MIN_CHANNELS:
        raise UserError(
            f"The calibration ({list_names(calibrated, 4)}) and the source ({list_names(channels, 4)}) share "
            f"{len(shared)} channels, and {MIN_CHANNELS} are needed.\n"
            "Calibrate with this cap, or name a stream's channels with --channels."
        )
    if missing := sorted({name for one in everyone for name in one.channels} - set(shared)):
        notes.append(
            f"Decoding on the {len(shared)} channels that the calibration and the source share, "
            f"without {list_names(missing)}."
        )
    elif extra := [name for name in channels if name not in shared]:
        notes.append(f"Not in the calibration, so not decoded: {list_names(extra)}.")
    return shared
