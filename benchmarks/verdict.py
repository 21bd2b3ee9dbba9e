"""How often noise fools the verdict on a calibration and the check of a warm-up."""

import time
from collections import Counter
from collections.abc import Sequence

import numpy as np

from affectstream.calibrate.agreement import check_warm_up
from affectstream.calibrate.store import Calibration
from affectstream.calibrate.verdict import judge
from affectstream.clips.windows import WindowTable
from affectstream.features.channels import SEED_CHANNELS
from affectstream.settings.features import FeatureSettings

NOISES = ("white", "by clip", "drift")
ORDERS = {
    "2 x 3 alternating": "ababab",
    "2 x 6 in pairs": "abbaabbaabba",
    "3 x 5 in blocks": "aaaaabbbbbccccc",
    "4 x 6 mixed": "abcdbadccdabdcbaacbdbdac",
}
TRIES = 100


def made_up(
    labels: Sequence[str], noise: str, seed: int, effect: float = 0.0, windows: int = 8, n_channels: int = 8
) -> Calibration:
    """One clip for each label. `effect` is the spread of the class means, in units of the window noise."""
    rng = np.random.default_rng(seed)
    clips = np.repeat(np.arange(len(labels)), windows)
    shape = (len(clips), 5, n_channels)
    entropy = rng.normal(size=shape)
    if noise == "by clip":
        entropy += rng.normal(size=shape)[clips]
    if noise == "drift":
        entropy += 0.5 * rng.normal(size=shape).cumsum(axis=0)
    entropy += effect * rng.normal(size=shape)[np.unique(list(labels), return_inverse=True)[1][clips]]
    faults, artefacts = np.zeros((len(clips), n_channels), np.uint8), np.zeros(len(clips), bool)
    onsets = np.arange(0.0, 4.0 * len(clips), 4.0, dtype=np.float64)
    table = WindowTable(SEED_CHANNELS[:n_channels], onsets, clips + 1, entropy, faults, artefacts)
    return Calibration(table, dict(enumerate(labels, start=1)), FeatureSettings())


def _agrees(order: str, noise: str, seed: int) -> bool:
    days = made_up(order, noise, seed), made_up(sorted(set(order)), noise, TRIES + seed)
    return check_warm_up(*(part for day in days for part in (day.X, day.y, day.trials))).outcome == "agrees"


def main() -> None:
    print(f"Of {TRIES} calibrations on noise: called usable / left open (the rest: not better than chance)")
    print(f"{'classes x clips':20}" + "".join(f"{noise:>10}" for noise in NOISES))
    for name, order in ORDERS.items():
        found = [
            Counter(judge(made_up(order, noise, seed)).usable for seed in range(TRIES)) for noise in NOISES
        ]
        print(f"{name:20}" + "".join(f"{f'{count[True]} / {count[None]}':>10}" for count in found))
    print(f"Of {TRIES} warm-ups on noise: said to agree with the calibration")
    for name, order in ORDERS.items():
        agreed = [sum(_agrees(order, noise, seed) for seed in range(TRIES)) for noise in NOISES]
        print(f"{name:20}" + "".join(f"{count:>10}" for count in agreed))
    full = made_up(ORDERS["4 x 6 mixed"], "by clip", 0, effect=0.3, windows=35, n_channels=62)
    began = time.process_time()
    judge(full)
    print(f"24 clips, 840 windows, 310 features: {time.process_time() - began:.1f} s of CPU")


if __name__ == "__main__":
    main()
