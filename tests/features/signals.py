"""Test signals, (n_samples, n_channels) in µV."""

import numpy as np

RATES = [125, 128, 160, 200, 250, 256, 499.7, 500, 512, 1000, 1000.0371, 2048, 5000]


def noise(sfreq, seconds, n_channels=8, sd=10.0):
    return np.random.default_rng(0).normal(0, sd, (round(seconds * sfreq), n_channels))


def sine(sfreq, seconds, hz, amplitude, n_channels=8):
    """Each channel starts at another phase."""
    times = np.arange(round(seconds * sfreq))[:, None] / sfreq
    return amplitude * np.sin(2 * np.pi * np.asarray(hz) * times + np.arange(n_channels))
