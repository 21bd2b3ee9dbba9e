"""A stand-in for an amplifier with a photodiode on the screen: `python -m benchmarks.photodiode NAME`.

It runs in its own process and asks the window system for a pixel, so it knows nothing of the player.
"""

import sys
import time

import numpy as np
import pylsl
from PySide6.QtGui import QGuiApplication

from affectstream.features.channels import SEED_CHANNELS

SFREQ = 1000
CHANNEL = "PHOTO"
_CHUNK = 20


def stream(name: str) -> None:
    screen = QGuiApplication([]).screens()[-1]
    x, y = screen.size().width() // 3, screen.size().height() // 2
    labels = [*SEED_CHANNELS, CHANNEL]
    info = pylsl.StreamInfo(name, "EEG", len(labels), SFREQ, "float32", name)
    info.set_channel_labels(labels)
    info.set_channel_types(["EEG"] * len(SEED_CHANNELS) + ["misc"])
    info.set_channel_units("microvolts")
    outlet = pylsl.StreamOutlet(info)
    rng = np.random.default_rng(0)
    start, sent, light = pylsl.local_clock(), 0, []
    while True:
        seen = screen.grabWindow(0, x, y, 1, 1).toImage().pixelColor(0, 0).lightness()
        due = int((pylsl.local_clock() - start) * SFREQ) + 1 - sent - len(light)
        # Samples that fell due unwatched say -1, so a late look is not taken for a late picture.
        light += [-1] * (due - 1) + [seen] * (due > 0)
        if len(light) >= _CHUNK:
            chunk = rng.normal(0, 10, (len(light), len(labels))).astype(np.float32)
            chunk[:, -1], light = light, []
            sent += len(chunk)
            outlet.push_chunk(chunk, start + (sent - 1) / SFREQ)
        time.sleep(0.0003)


if __name__ == "__main__":
    stream(sys.argv[1])
