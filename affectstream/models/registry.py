"""Models by name. Nothing slow is imported until one is made."""

import importlib
import importlib.util
from collections.abc import Sequence
from typing import Any

from affectstream.errors import UserError

# name: module, class, the settings that make the variant
_MODELS: dict[str, tuple[str, str, dict[str, Any]]] = {
    "ogssl": ("ogssl", "OGSSL", {}),
    "jcsfe": ("jcsfe", "JCSFE", {}),
    "rsrrw": ("rsrrw", "RSRRW", {}),
    "pcper": ("pcper", "PCPER", {}),
    "pcper-hard": ("pcper", "PCPER", {"hard": True}),
    "pcper-mk": ("pcper", "PCPER", {"kernel": "multi"}),
    "dgcnn": ("dgcnn", "DGCNN", {}),
    "gcnn": ("dgcnn", "GCNN", {}),
    "slsr": ("baselines", "SLSR", {}),
    "rlsr": ("baselines", "RLSR", {}),
    "dlsr": ("baselines", "DLSR", {}),
    "svm": ("baselines", "LinearSVM", {}),
}
MODEL_NAMES = tuple(_MODELS)


def model_name(name: str) -> str:
    """The entry of MODEL_NAMES that `name` means, whatever its case and punctuation."""
    for known in MODEL_NAMES:
        if _letters(known) == _letters(name):
            return known
    raise UserError(f"There is no model called {name!r}. Choose one of: {', '.join(MODEL_NAMES)}.")


def make_model(name: str, feature_names: Sequence[str] | None = None, **params: Any) -> Any:
    """A new estimator. The graph networks find their electrodes in `feature_names`."""
    name = model_name(name)
    module, class_name, variant = _MODELS[name]
    if module == "dgcnn":
        require_torch(class_name)
        variant = {"feature_names": None if feature_names is None else tuple(feature_names)}
    model = getattr(importlib.import_module(f"affectstream.models.{module}"), class_name)(**variant)
    settings = model.get_params()
    if unknown := sorted(set(params) - set(settings)):
        raise UserError(f"{name} has no setting {unknown[0]!r}. Its settings are: {', '.join(settings)}.")
    return model.set_params(**params)


def require_torch(model: str) -> None:
    """Raise a UserError that says what to install, without importing torch."""
    try:
        found = importlib.util.find_spec("torch") is not None
    except ImportError:
        found = False
    if not found:
        raise UserError(f'{model} needs PyTorch. In the project folder, run: pip install ".[torch]"')


def _letters(name: str) -> str:
    return "".join(filter(str.isalnum, name.lower()))
