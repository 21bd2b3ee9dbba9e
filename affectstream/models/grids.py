"""The settings from which the `paper` protocol picks, on the test labels.

The papers search up to 9,261 settings. These grids cover the part of that space where accuracy is high, and
also vary the parameters that we added.
"""

from itertools import product
from typing import Any

from affectstream.models.registry import model_name

_SCALINGS = ("minmax", "robust")


def _grid(**axes: tuple[Any, ...]) -> list[dict[str, Any]]:
    return [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]


_GRIDS = {
    "jcsfe": [
        *_grid(
            alpha=(0.5, 4.0),
            gamma=(4.0, 16.0, 64.0),
            sharpness=(0.0, 0.15, 0.4),
            ridge=(0.0, 40.0),
            scaling=_SCALINGS,
        ),
    ],
    "ogssl": [
        *_grid(alpha=(30.0, 200.0), beta=(30.0, 300.0), gamma=(0.7, 3.0), scaling=_SCALINGS),
        *_grid(
            alpha=(600.0,),
            beta=(600.0,),
            gamma=(4.0,),
            n_components=(50,),
            floor=(1e-4,),
            init=("uniform",),
            balance=(False,),
            scaling=("minmax",),
        ),
    ],
    "rsrrw": _grid(
        alpha=(0.02, 0.1, 0.5, 2.0), keep=(0.8, 1.0), sharpness=(0.0, 0.2, 0.5), scaling=_SCALINGS
    ),
    "pcper": _grid(alpha=(1.5, 6.0, 24.0), C=(0.2, 0.4), scaling=_SCALINGS),
    "pcper-hard": _grid(alpha=(1.5, 6.0, 24.0)),
    "pcper-mk": _grid(alpha=(1.0, 6.0, 24.0)),
    "dgcnn": _grid(scaling=_SCALINGS),
    "gcnn": _grid(scaling=_SCALINGS),
    "slsr": _grid(alpha=(0.3, 1.25, 5.0, 20.0, 80.0, 320.0, 1280.0)),
    "rlsr": _grid(alpha=(0.004, 0.016, 0.06, 0.25, 1.0, 4.0)),
    "dlsr": _grid(alpha=(0.3, 1.25, 5.0, 20.0, 80.0, 320.0, 1280.0)),
    "svm": _grid(C=(0.001, 0.005, 0.02, 0.1, 0.5)),
}


def paper_grid(name: str) -> list[dict[str, Any]]:
    """Keyword arguments for `make_model`, one set for each fit. The first is empty: the defaults."""
    return [{}, *(dict(settings) for settings in _GRIDS[model_name(name)])]
