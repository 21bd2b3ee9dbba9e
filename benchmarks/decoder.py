"""What an update of the decoder costs against a fit from scratch, and whether that lasts for ten hours."""

import copy
import time
import tracemalloc
from collections.abc import Callable, Iterator

import numpy as np
from threadpoolctl import threadpool_limits

from affectstream.models import OnlineDecoder

FEATURES, CLASSES, CLIP_WINDOWS = 310, 4, 36
CLIPS_AN_HOUR = 25  # of 4 s windows


def clips(day: int) -> Iterator[tuple[np.ndarray, int]]:
    """Made-up clips without end. They show cost, not accuracy."""
    means = np.random.default_rng(0).normal(0, 0.15, (CLASSES, FEATURES))
    rng = np.random.default_rng(day)
    offset = rng.normal(20, 1, FEATURES)
    while True:
        for label in rng.permutation(CLASSES):
            clip = offset + means[label] + rng.normal(0, 0.3, FEATURES)
            yield clip + rng.normal(size=(CLIP_WINDOWS, FEATURES)), label


def session(day: int, hours: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    source, n_clips = clips(day), hours * CLIPS_AN_HOUR
    parts, labels = zip(*(next(source) for _ in range(n_clips)), strict=True)
    return np.vstack(parts), np.repeat(labels, CLIP_WINDOWS), np.repeat(range(n_clips), CLIP_WINDOWS)


def milliseconds(work: Callable[[], object], repeats: int = 1) -> float:
    start = time.process_time()
    for _ in range(repeats):
        work()
    return 1000 * (time.process_time() - start) / repeats


def play_an_hour(decoder: OnlineDecoder, source: Iterator[tuple[np.ndarray, int]], markers: bool) -> float:
    """Return the CPU time of a step in ms, with its share of the refits."""
    hour = [next(source)[0] for _ in range(CLIPS_AN_HOUR)]

    def play() -> None:
        for clip in hour:
            if markers:
                decoder.start_trial()
            for x in clip:
                decoder.step(x)

    return milliseconds(play) / (CLIPS_AN_HOUR * CLIP_WINDOWS)


def update_against_scratch() -> None:
    calibration, (X, _, trials) = session(1, 1), session(2, 1)
    decoder = OnlineDecoder().calibrate(*calibration)
    step = play_an_hour(decoder, clips(2), markers=True)
    scratch = milliseconds(lambda: OnlineDecoder().calibrate(*calibration).revise(X, trials), 10)
    costs = {
        "fit from scratch: calibration and session": scratch,
        "the calibration alone": milliseconds(lambda: OnlineDecoder().calibrate(*calibration), 10),
        "update: a step, with its share of refits": step,
        "a refit alone, once a clip": milliseconds(lambda: decoder.rate(0), 50),
        "read": milliseconds(lambda: [decoder.read(x) for x in X]) / len(X),
    }
    print(f"{'After one hour':44}{'CPU ms':>8}{'times less':>12}")
    for name, cost in costs.items():
        print(f"{name:44}{cost:8.2f}{scratch / cost:12.1f}")


def ten_hours(markers: bool) -> None:
    decoder, source = OnlineDecoder().calibrate(*session(1, 1)), clips(2)
    steps, held = [], []
    for _ in range(10):
        steps.append(play_an_hour(decoder, source, markers))
        held.append(megabytes_held(decoder))
    name = "markers" if markers else "no markers"
    print(f"{f'ms a step, {name}':24}" + "".join(f"{step:6.2f}" for step in steps))
    print(f"{f'MB held, {name}':24}" + "".join(f"{size:6.2f}" for size in held))


def megabytes_held(decoder: OnlineDecoder) -> float:
    """The size of a copy, since tracing the decoder itself would slow it."""
    tracemalloc.start()
    twin = copy.deepcopy(decoder)
    size = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    del twin
    return size / 1e6


def main() -> None:
    with threadpool_limits(1):
        update_against_scratch()
        print(f"\n{'Hour':24}" + "".join(f"{hour:6}" for hour in range(1, 11)))
        ten_hours(markers=True)
        ten_hours(markers=False)


if __name__ == "__main__":
    main()
