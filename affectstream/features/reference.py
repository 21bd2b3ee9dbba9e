"""Which channels are subtracted from the others, and which of them can be trusted in a window."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from affectstream.errors import UserError
from affectstream.features.channels import canonical_name
from affectstream.features.quality import Fault, spoiled

AVERAGE = "average"


class Reference:
    """The mean of all measured channels, or of named ones. `names` is empty for the signal as recorded."""

    def __init__(self, channels: Sequence[str], reference: str | Sequence[str] | None) -> None:
        self.names = reference_names(reference)
        self._named = () if self.names == (AVERAGE,) else self.names
        known = [canonical_name(channel) for channel in channels] if self._named else []
        further = [name for name in self._named if name not in known]
        self.inputs = (*channels, *further)
        self._columns = np.array([(known + further).index(name) for name in self._named], np.intp)

    def weights(self, faults: NDArray[np.uint8]) -> NDArray[np.float32]:
        """(n_windows, n_inputs) faults -> each input's share of the reference, in the same shape."""
        usable = ~spoiled(faults)
        if self._named:
            # Amplifiers store their own reference electrode as a flat channel, and it counts as zero.
            trusted = (usable | (faults == Fault.FLAT.value))[:, self._columns]
            usable[:] = False
            usable[:, self._columns] = trusted
        return (usable / np.maximum(1, usable.sum(axis=1, keepdims=True))).astype(np.float32)

    def left_out(self, weights: NDArray[np.float32]) -> tuple[str, ...]:
        """The named channels that have no share in one window's (n_inputs,) weights."""
        return tuple(name for name, at in zip(self._named, self._columns, strict=True) if not weights[at])


def reference_names(reference: str | Sequence[str] | None) -> tuple[str, ...]:
    """One spelling of a reference: (), ("average",), or canonical channel names without repeats."""
    typed = reference.split(",") if isinstance(reference, str) else reference or ()
    names = tuple(dict.fromkeys(canonical_name(name) for name in typed if name.strip()))
    if AVERAGE.upper() not in names:
        return names
    if len(names) > 1:
        raise UserError("A reference is either `average` or channel names. Give one of the two.")
    return (AVERAGE,)


def input_columns(
    labels: Sequence[str], measured: Iterable[int], reference: str | Sequence[str] | None
) -> list[int]:
    """The columns of a source to push: the `measured` ones, then the rest of the reference."""
    columns = list(measured)
    names = [canonical_name(label) for label in labels]
    further = Reference([names[column] for column in columns], reference).inputs[len(columns) :]
    if absent := [name for name in further if name not in names]:
        others = [label for column, label in enumerate(labels) if column not in columns][:8]
        beside = f" Beside the EEG it has {', '.join(others)}." if others else ""
        raise UserError(
            f"The reference needs {', '.join(absent)}, which this source lacks.{beside}\n"
            "Record the reference channels too, or calibrate with another `reference` under [features]."
        )
    return columns + [names.index(name) for name in further]
