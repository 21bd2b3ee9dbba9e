"""From a window's last sample being sent to its readout reaching a pylsl client, with the window open.

Without a display the window is drawn offscreen. Usage: `python -m benchmarks.latency [MODEL...]`.
"""

import os
import sys
import threading
import time
from pathlib import Path

import numpy as np

from affectstream.desktop.screen import display_problem
from affectstream.live import read_session
from benchmarks.processes import command, full_calibration, workplace

SETTLING, MEASURED = 15, 300  # seconds of EEG, and so readouts
SPEED = 3.0  # the display and the refits then compete for the interpreter harder than in real time
WINDOW = 4


def _measure(folder: Path, calibration: Path, model: str) -> str:
    import pylsl  # once liblsl is configured

    from benchmarks.amplifier import Amplifier

    amplifier = Amplifier()
    outlet = f"{amplifier.name}-readout"
    options = ["--stream", amplifier.name, "--outlet", outlet, "--model", model, "--new-sitting"]
    with command("live", calibration, *options, "--out", folder / model):
        client = pylsl.StreamInlet(pylsl.resolve_byprop("name", outlet, timeout=120)[0])
        client.open_stream(30)
        arrivals: list[float] = []

        def listen() -> None:
            while len(arrivals) <= SETTLING + MEASURED - WINDOW and client.pull_sample(timeout=120)[0]:
                arrivals.append(pylsl.local_clock())

        listener = threading.Thread(target=listen)
        listener.start()
        amplifier.wait_for_reader()
        amplifier.send(SETTLING, 0.999)
        amplifier.send(MEASURED, SPEED)
        listener.join()
        time.sleep(1)  # for the tables to reach the disk
    session = read_session(folder / model)
    delays = 1e3 * (np.array(arrivals) - amplifier.second_ends[WINDOW - 1 :])[-MEASURED:]
    median, high, worst = np.percentile(delays, [50, 99, 100])
    return (
        f"{model:8} median {median:5.1f} ms, 99th percentile {high:5.1f} ms, worst {worst:5.1f} ms; "
        f"{session.readouts[-1].refits} refits; filter delay {1e3 * session.manifest.filter_delay:.0f} ms"
    )


def main() -> None:
    if display_problem():
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
    with workplace() as folder:
        calibration = full_calibration(folder)
        for model in sys.argv[1:] or ["default", "ogssl", "dgcnn"]:
            print(_measure(folder, calibration, model), flush=True)


if __name__ == "__main__":
    main()
