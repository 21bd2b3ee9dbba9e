"""Reports: what one session's costs, what a study's costs, and how often a study of noise shows an effect.

Run `python -m benchmarks.report [session] [study] [noise]`. The sessions are made up.
"""

import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np

from affectstream.features.channels import SEED_CHANNELS
from affectstream.report.session import write_report
from affectstream.session.manifest import StoredStimulus
from tests.report.made_up import CLASSES, made_up_session, made_up_study, noise, results_of, store

CLIP = 120  # seconds, with the pause after it
NUMBERED = tuple(f"E{number}" for number in range(1, 257))
NOISE = {
    "shuffled": {},
    "shuffled, 6 people": {"n": 6},
    "strong personal bias": {"bias": 3.0},
    "probabilities near 0 and 1": {"by_clip": 4.0},
    "drift, shuffled": {"drift": 2.0},
    "drift, rotated": {"drift": 2.0, "order": "rotated"},
    "drift, one order": {"drift": 2.0, "order": "fixed"},
    "drift, mostly one order": {"drift": 2.0, "order": "mostly fixed"},
    "drift, condition A first": {"drift": 2.0, "order": "blocks"},
    "every clip rises alike": {"settling": 2.0},
    "between people, bias": {"bias": 3.0, "order": "between"},
}
# The peak is the command's own, as it runs in a process of its own.
_MEASURED = """
import sys, time, psutil
from affectstream.cli.main import main
assert main(["report", sys.argv[1]]) == 0
if sys.platform == "win32":
    peak = psutil.Process().memory_info().peak_wset
else:
    import resource
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print(time.process_time(), peak)
"""


def write_session(folder: Path, minutes: int, channels: tuple[str, ...], seed: int = 0) -> None:
    rng, count = np.random.default_rng(seed), 60 * minutes // CLIP
    stimuli = [
        StoredStimulus(name=f"film {n}", label=CLASSES[n % 4], condition="AB"[n % 2])
        for n in rng.permutation(count)
    ]
    session = made_up_session(folder, noise(rng, count, CLIP - 9), stimuli, channels=channels, simulated=True)
    store(session, rng, windows=len(session.readouts))


def one_session() -> None:
    print(f"{'hours':>6}{'channels':>10}{'CPU s':>8}{'peak MB':>9}{'page kB':>9}")
    for hours, channels in ((1, SEED_CHANNELS), (10, SEED_CHANNELS), (1, NUMBERED)):
        with tempfile.TemporaryDirectory() as scratch:
            write_session(folder := Path(scratch, "session"), 60 * hours, channels)
            began = time.process_time()
            size = write_report(folder).stat().st_size
            seconds = time.process_time() - began
            tracemalloc.start()
            write_report(folder)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
        print(f"{hours:6}{len(channels):10}{seconds:8.1f}{peak / 1e6:9.0f}{size / 1e3:9.0f}")


def study(n_sessions: int = 200, minutes: int = 60) -> None:
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(n_sessions):
            write_session(Path(folder, f"P{seed}", "day2"), minutes, SEED_CHANNELS, seed)
        done = subprocess.run([sys.executable, "-c", _MEASURED, folder], capture_output=True, check=True)
    seconds, peak = map(float, done.stdout.splitlines()[-1].split())
    print(
        f"{n_sessions} sessions of {minutes} min: {seconds:.0f} CPU s, {peak / 1e6:.0f} MB resident at most"
    )


def false_findings(n_studies: int = 100) -> None:
    print(f"Studies with anything called clear, of {n_studies}. By default, 20 people see 6 adverts.")
    for name, design in (NOISE | {"a planted effect": {"effect": 0.5}}).items():
        studies = (made_up_study(np.random.default_rng(seed), **design) for seed in range(n_studies))
        print(f"{name:30}{sum(bool(results_of(sessions).claims) for sessions in studies):4}", flush=True)


if __name__ == "__main__":
    parts = {"session": one_session, "study": study, "noise": false_findings}
    for part in sys.argv[1:] or parts:
        parts[part]()
