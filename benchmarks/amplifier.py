"""A stand-in for an amplifier: a pylsl outlet that sends simulated EEG by the clock."""

import time
import uuid

import numpy as np
import pylsl

from affectstream.features.channels import SEED_CHANNELS
from benchmarks.processes import simulated

SFREQ = 1000


class Amplifier:
    def __init__(self, chunk: int = 40) -> None:
        self.name = f"amplifier-{uuid.uuid4().hex[:6]}"
        self.second_ends: list[float] = []  # when the last sample of each second was sent
        self._chunk = chunk
        self._samples = np.concatenate(list(simulated(240)))
        info = pylsl.StreamInfo(self.name, "EEG", len(SEED_CHANNELS), SFREQ, "float32", self.name)
        info.set_channel_labels(list(SEED_CHANNELS))
        info.set_channel_units("microvolts")
        self._outlet = pylsl.StreamOutlet(info)

    def wait_for_reader(self) -> None:
        if not self._outlet.wait_for_consumers(120):
            raise RuntimeError("nothing connected to the amplifier")

    def send(self, seconds: int, speed: float = 1.0) -> None:
        due = time.perf_counter()
        for _ in range(seconds):
            second = self._samples[len(self.second_ends) * SFREQ % len(self._samples) :][:SFREQ]
            for chunk in second.reshape(-1, self._chunk, second.shape[1]):
                due += self._chunk / SFREQ / speed
                time.sleep(max(0.0, due - time.perf_counter()))
                sent = pylsl.local_clock()
                self._outlet.push_chunk(chunk, sent)
            self.second_ends.append(sent)
