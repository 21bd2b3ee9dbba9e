"""From the settings to the methods that are compared, with every mistake found before the first fit."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

from affectstream.errors import UserError
from affectstream.evaluate.conditions import CONDITIONS, condition_names
from affectstream.evaluate.datasets.dataset import SMOOTHED, Catalogue
from affectstream.evaluate.protocols import DECODER
from affectstream.models.registry import MODEL_NAMES, make_model, model_name
from affectstream.settings.evaluate import Origin, Protocol, Split
from affectstream.settings.schema import Settings

PUBLISHED = ("ogssl", "jcsfe", "rsrrw", "pcper", "dgcnn")
_MODEL_GROUPS = {"published": PUBLISHED, "all": MODEL_NAMES}
_AS_THE_DECODER_HAS_THEM: tuple[Origin, ...] = ("unsmoothed", "raw", "lds", "moving-average")
_AS_THE_PAPERS_HAVE_THEM: tuple[Origin, ...] = ("lds", "moving-average", "unsmoothed", "raw")


@dataclass(frozen=True)
class Method:
    """One column of the results."""

    name: str
    protocol: Protocol
    model: str
    condition: str
    origin: Origin
    grid: tuple[dict[str, Any], ...]  # one setting, except under `paper`

    @property
    def uses_decoder(self) -> bool:
        return self.protocol == "live" or self.model == DECODER


def plan_methods(catalogue: Catalogue, protocol: Protocol, settings: Settings) -> list[Method]:
    usual = "jcsfe" if protocol == "paper" and settings.decoder.model == DECODER else settings.decoder.model
    models = _model_names(settings.evaluate.models or (usual,))
    conditions = condition_names(settings.evaluate.conditions)
    methods = []
    for model, condition in product(models, conditions):
        _check_pairing(protocol, model, condition)
        methods.append(
            Method(
                name=_name(model, condition, models, conditions),
                protocol=protocol,
                model=model,
                condition=condition,
                origin=_origin(catalogue, protocol, model, settings.evaluate.input),
                grid=_grid(protocol, model, settings),
            )
        )
    return methods


def check_split(methods: Sequence[Method], split: Split) -> None:
    for method in methods:
        if split == "leave-one-subject-out" and CONDITIONS[method.condition].extra in ("sessions", "people"):
            raise UserError(
                f"{method.condition} adds to a subject's own calibration, and {split} has none.\n"
                "Choose another --split."
            )


def _model_names(names: Sequence[str]) -> list[str]:
    members = [member for name in names for member in _MODEL_GROUPS.get(name.lower(), (name,))]
    return list(dict.fromkeys(DECODER if name.lower() == DECODER else model_name(name) for name in members))


def _name(model: str, condition: str, models: Sequence[str], conditions: Sequence[str]) -> str:
    if list(conditions) == ["standard"]:
        return model
    return condition if list(models) == [DECODER] else f"{model}, {condition}"


def _check_pairing(protocol: Protocol, model: str, condition: str) -> None:
    if protocol == "paper" and model == DECODER:
        raise UserError(
            "The default decoder has no grid for `paper` to pick from.\n"
            "Name a published model with --model, or use --protocol offline."
        )
    if protocol == "live" or condition == "standard":
        return
    if model != DECODER or CONDITIONS[condition].extra == "ratings":
        raise UserError(
            f"The condition {condition} does not apply to {model} under `{protocol}`.\nUse --protocol live."
        )


def _origin(catalogue: Catalogue, protocol: Protocol, model: str, wanted: Origin | None) -> Origin:
    allowed = [origin for origin in catalogue.entries if protocol != "live" or origin not in SMOOTHED]
    if not allowed or (protocol == "live" and wanted in SMOOTHED):
        remedy = f"Use --input {allowed[0]}" if allowed else "Add the raw recordings to the folder"
        raise UserError(
            f"`live` needs unsmoothed features, but these of {catalogue.name} are smoothed over each clip, "
            f"which lets later windows in.\n{remedy}, or use --protocol offline."
        )
    if wanted and wanted not in allowed:
        raise UserError(
            f"This {catalogue.name} folder has no {wanted} features.\nChoose from {', '.join(allowed)}."
        )
    order = _AS_THE_DECODER_HAS_THEM if protocol == "live" or model == DECODER else _AS_THE_PAPERS_HAVE_THEM
    return wanted or next(origin for origin in order if origin in allowed)


def _grid(protocol: Protocol, model: str, settings: Settings) -> tuple[dict[str, Any], ...]:
    fixed = {model_name(name): values for name, values in settings.evaluate.parameters.items()}.get(model, {})
    own = {model_name(name): values for name, values in settings.evaluate.grids.items()}.get(model)
    if protocol != "paper":
        grid = [fixed]
    elif own is None:
        from affectstream.models.grids import paper_grid

        grid = [{**setting, **fixed} for setting in paper_grid(model)]
    else:
        grid = [{**fixed, **dict(zip(own, values, strict=True))} for values in product(*own.values())]
    if not grid:
        raise UserError(f"The grid of {model} is empty.\nGive each setting under [evaluate.grids] a value.")
    for setting in grid if model != DECODER else ():
        _check_setting(model, setting)
    return tuple(setting for index, setting in enumerate(grid) if setting not in grid[:index])


def _check_setting(model: str, setting: dict[str, Any]) -> None:
    estimator = make_model(model, **setting)
    try:
        estimator._validate_params()
    except ValueError as error:
        raise UserError(f"{error}\nCorrect it under [evaluate.parameters] or [evaluate.grids].") from error
