"""What the benchmarks of whole commands share: simulated files, and processes that are measured."""

import struct
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import psutil

from affectstream.features.channels import SEED_CHANNELS
from affectstream.stream.network import configure_network
from affectstream.stream.simulator.patterns import EMOTIONS
from affectstream.stream.simulator.source import SimulatedSource

ROOT = Path(__file__).resolve().parent.parent
CLIP_SECONDS = 140  # 24 of them give as many windows as a SEED-IV session
MICROVOLTS_PER_COUNT = 1 / 32
MEGABYTE = 1e6


@contextmanager
def workplace() -> Iterator[Path]:
    configure_network("local")
    with TemporaryDirectory(prefix="affectstream-benchmark-") as folder:
        yield Path(folder)


@contextmanager
def command(*words: object, checkout: Path = ROOT) -> Iterator[psutil.Popen]:
    """Start a command of the affectstream in `checkout`. Paths among the words must be absolute."""
    arguments = [sys.executable, "-m", "affectstream", *map(str, words)]
    with psutil.Popen(arguments, stdout=subprocess.DEVNULL, cwd=checkout) as process:
        try:
            yield process
        finally:
            with suppress(psutil.NoSuchProcess):
                process.kill()


def run(*words: object, checkout: Path = ROOT) -> tuple[float, float]:
    """Run a command to its end. Return its seconds and its peak memory in MB."""
    started = time.perf_counter()
    with command(*words, checkout=checkout) as process:
        peak = finish(process)
    return time.perf_counter() - started, peak


def finish(process: psutil.Popen) -> float:
    """Wait for a command to succeed, and return its peak memory in MB, with that of its children."""
    peak, family, looked = 0, [process], time.monotonic()
    while process.poll() is None:
        with suppress(psutil.NoSuchProcess):
            if time.monotonic() - looked > 0.5:  # looking is slow, and would take a core from the command
                family, looked = [process, *process.children()], time.monotonic()
            peak = max(peak, sum(member.memory_info().rss for member in family))
        time.sleep(0.03)
    if process.returncode:
        raise RuntimeError(f"{process.args[3]} ended with {process.returncode}")
    return peak / MEGABYTE


def cpu_seconds(process: psutil.Process) -> float:
    return sum(process.cpu_times()[:2])


def simulated(seconds: float, day: int = 1, clip_seconds: float = 20) -> Iterator[np.ndarray]:
    source = SimulatedSource(day, clip_seconds=clip_seconds, duration=seconds)
    while chunk := source.read(0):
        yield chunk.samples


def write_cnt(
    path: Path, blocks: Iterator[np.ndarray], channels: Sequence[str] = SEED_CHANNELS, sfreq: int = 1000
) -> Path:
    """Write blocks of µV as a 32-bit Neuroscan file with no events."""
    with path.open("wb") as file:
        start = file.seek(900 + 75 * len(channels))
        for block in blocks:
            file.write(np.round(block / MICROVOLTS_PER_COUNT).astype("<i4").tobytes())
        end = file.tell()
        file.write(struct.pack("<Bii", 2, 0, 0))
        header = bytearray(b"Version 3.0".ljust(900, b"\0"))
        struct.pack_into("<H4xH", header, 370, len(channels), sfreq)
        struct.pack_into("<i", header, 864, (end - start) // (4 * len(channels)))
        struct.pack_into("<i", header, 886, end)
        for name in channels:
            record = bytearray(name.encode().ljust(75, b"\0"))
            struct.pack_into("<f8xf", record, 59, 204.8, MICROVOLTS_PER_COUNT)
            header += record
        file.seek(0)
        file.write(header)
    return path


def calibrate(
    folder: Path, recording: Path, clips: Sequence[tuple[float, float, str]], checkout: Path = ROOT
) -> Path:
    table = folder / "clips.csv"
    rows = "".join(f"{onset},{seconds},{label}\n" for onset, seconds, label in clips)
    table.write_text("onset,duration,label\n" + rows, encoding="utf-8")
    calibration = folder / f"{recording.stem}-calibration"
    run("calibrate", recording, "--events", table, "--out", calibration, checkout=checkout)
    return calibration


def full_calibration(folder: Path, checkout: Path = ROOT) -> Path:
    """A calibration of 24 clips, 840 windows and 62 channels."""
    source = SimulatedSource(0, emotions=EMOTIONS, clip_seconds=CLIP_SECONDS, n_clips=24)
    clips = []

    def blocks() -> Iterator[np.ndarray]:
        while chunk := source.read(0):
            clips.extend((marker.sample / 1000, marker.duration, marker.text) for marker in chunk.markers)
            yield chunk.samples

    recording = write_cnt(folder / "day1.cnt", blocks())
    calibration = calibrate(folder, recording, clips, checkout)
    recording.unlink()
    return calibration
