"""Ten hours through `replay` and `live`, with the stream killed now and then; then ten times the load.

It writes about 10 GB to the temporary folder. Usage: `python -m benchmarks.endurance [HOURS]`.
"""

import sys
import time
import uuid
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import psutil

from affectstream.features.channels import SEED_CHANNELS
from affectstream.live import read_session
from affectstream.session.recorder import recorded_samples
from benchmarks import processes
from benchmarks.processes import MEGABYTE, command, cpu_seconds, simulated, write_cnt

SPEED = 200
HOUR = 3_600_000  # samples
LOOP = 600_000  # samples in the file, which is replayed round and round
KILL_EVERY = 1.3  # hours
CHANNELS = (*SEED_CHANNELS, "COUNTER")


def _counted(blocks: Iterator[np.ndarray]) -> Iterator[np.ndarray]:
    count = 0
    for block in blocks:
        yield np.column_stack([block, np.arange(count, count + len(block))])
        count += len(block)


def _wait_for(samples: float, out: Path, live: psutil.Popen, n_channels: int) -> None:
    while recorded_samples(out, n_channels) < samples:
        if live.poll() is not None:
            raise RuntimeError("live ended early")
        time.sleep(0.02)


def _ten_hours(folder: Path, hours: int) -> None:
    calibration, out, name = processes.full_calibration(folder), folder / "long", uuid.uuid4().hex
    recording = write_cnt(folder / "loop.cnt", _counted(simulated(LOOP / 1000)), CHANNELS)
    kills = list(np.arange(KILL_EVERY, hours - 0.1, KILL_EVERY))
    readings = []
    options = ["--stream", name, "--timeout", 60, "--duration", hours * 3600, "--headless", "--out", out]
    with command("live", calibration, *options) as live:
        for until in [*kills, hours]:
            with command("replay", recording, "--name", name, "--speed", SPEED, "--loop", "--wait"):
                while len(readings) <= until:
                    _wait_for(max(1, len(readings) * HOUR), out, live, len(CHANNELS))
                    readings.append((cpu_seconds(live), live.memory_info().rss / MEGABYTE))
                _wait_for(until * HOUR, out, live, len(CHANNELS))
        processes.finish(live)
    cpu, memory = np.array(readings).T
    print("CPU ms per second of EEG, by hour:", *(f"{value:.2f}" for value in np.diff(cpu) / 3.6))
    print("MB at the end of each hour but the last:", *(f"{value:.0f}" for value in memory[1:-1]))
    _account(out, hours * HOUR, len(kills))


def _account(out: Path, expected: int, kills: int) -> None:
    """Each replay starts the counter at 0, so it may break there and nowhere else."""
    session = read_session(out)
    counter = np.memmap(out / "eeg.eeg", "<f4", "r").reshape(-1, len(CHANNELS))[:, -1].astype(np.int32)
    starts = [0, *(round(event.onset * 1000) for event in session.events if event.kind == "gap")]
    parts = np.split(counter, starts[1:])
    wrong = sum(np.count_nonzero(part != np.arange(len(part)) % LOOP) for part in parts)
    windows = sum(max(0, len(part) // 1000 - 3) for part in parts)
    print(
        f"{len(counter):,} of {expected:,} samples, {wrong} out of place; {len(starts) - 1} gaps for {kills} "
        f"kills; {len(session.readouts):,} readouts for {windows:,} windows"
    )
    if (len(counter), wrong, len(starts) - 1, len(session.readouts)) != (expected, 0, kills, windows):
        raise RuntimeError("not every sample is accounted for")


def _cost(folder: Path, n_channels: int, sfreq: int) -> tuple[float, float]:
    """Return the share of a core in real time, and the seconds by which the last readout came late."""
    rng, name, out = np.random.default_rng(0), uuid.uuid4().hex, folder / f"load-{n_channels}"
    blocks = (rng.normal(0, 20, (sfreq, n_channels)) for _ in range(240))
    recording = write_cnt(
        folder / f"{n_channels}.cnt", blocks, [f"E{n + 1}" for n in range(n_channels)], sfreq
    )
    calibration = processes.calibrate(folder, recording, [(20 * n, 20, "abcd"[n % 4]) for n in range(12)])
    options = ["--stream", name, "--timeout", 60, "--duration", 42, "--headless", "--out", out]
    with (
        command("live", calibration, *options) as live,
        command("replay", recording, "--name", name, "--wait"),
    ):
        _wait_for(10 * sfreq, out, live, n_channels)
        before, started = cpu_seconds(live), time.perf_counter()
        _wait_for(40 * sfreq, out, live, n_channels)
        share = (cpu_seconds(live) - before) / (time.perf_counter() - started)
        processes.finish(live)
    return share, read_session(out).readouts[-1].latency


def main() -> None:
    with processes.workplace() as folder:
        if hours := int(sys.argv[1]) if sys.argv[1:] else 10:
            _ten_hours(folder, hours)
    with processes.workplace() as folder:
        (usual, _), (heavy, late) = _cost(folder, 62, 1000), _cost(folder, 256, 2500)
    print(
        f"256 channels at 2500 Hz: {256 * 2500 / 62_000:.1f} times the data for {heavy / usual:.1f} times "
        f"the CPU ({heavy:.1%} against {usual:.1%}); the last readout came after {1e3 * late:.0f} ms"
    )


if __name__ == "__main__":
    main()
