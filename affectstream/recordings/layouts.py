"""Channel labels that the user gives for a source that has none."""

import re
from collections.abc import Sequence
from pathlib import Path

from affectstream.errors import UserError
from affectstream.features.channels import SEED_CHANNELS
from affectstream.text.decode import read_text

TRIGGER = "Trigger"
_AFTER_T8, _AFTER_TP8 = SEED_CHANNELS.index("T8") + 1, SEED_CHANNELS.index("TP8") + 1
_QUIK_CAP = (
    *SEED_CHANNELS[:_AFTER_T8],
    "M1",
    *SEED_CHANNELS[_AFTER_T8:_AFTER_TP8],
    "M2",
    *SEED_CHANNELS[_AFTER_TP8:],
)
# Each layout's labels, and how many other inputs may follow them.
_LAYOUTS = {"seed": (SEED_CHANNELS, 0), "quikcap": (_QUIK_CAP, 6)}


def given_labels(given: Sequence[str], n_channels: int, *, trigger_last: bool = False) -> tuple[str, ...]:
    """Expand the `channels` setting (labels and layouts, or a text file) to one label for each channel.

    With `trigger_last` the last channel is known to hold events, and the setting may leave it out.
    """
    layouts = [_LAYOUTS.get(re.sub(r"[\s_-]", "", word.lower())) for word in given]
    if layouts == [None]:
        labels, spare = _read_labels(Path(given[0])), 0
    else:
        parts = [layout or ((word,), 0) for word, layout in zip(given, layouts, strict=True)]
        labels, spare = tuple(label for part, _ in parts for label in part), parts[-1][1]
    if len(labels) == n_channels:
        return labels
    last = (TRIGGER,) if trigger_last else ()
    n_inputs = n_channels - len(last)
    if not 0 <= n_inputs - len(labels) <= spare:
        raise UserError(
            f"--channels gives {len(labels)} labels, but the source has {n_channels} channels.\n"
            "Give a label for each, in order; call an unused one AUX, and an event channel Trigger."
        )
    return (*labels, *(f"AUX{number + 1}" for number in range(len(labels), n_inputs)), *last)


def _read_labels(path: Path) -> tuple[str, ...]:
    if not path.is_file():
        raise UserError(
            f"--channels {path} is neither a file nor a layout.\n"
            "Give labels separated by commas, a text file of labels, `seed` or `quik-cap`."
        )
    text = read_text(path).strip()
    words = re.split(r"[,;\t\r\n]", text) if re.search(r"[,;\t\r\n]", text) else text.split()
    return tuple(filter(None, (word.strip().strip("\"'") for word in words)))
