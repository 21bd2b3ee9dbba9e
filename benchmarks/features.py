"""CPU time of the feature path, beside ezmsg-sigproc and mne-lsl's band-power recipe."""

import time
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.integrate import simpson
from scipy.signal import butter, periodogram, sosfilt

from affectstream.features import FeatureExtractor
from affectstream.features.bands import BANDS

SFREQ, N_CHANNELS, WINDOW = 1000, 62, 4
SECONDS = 40
ROUNDS = 7
TOLERANCE = 0.05  # nats

Push = Callable[[np.ndarray], object]


def ours() -> Push:
    return FeatureExtractor(SFREQ, N_CHANNELS).push


def ezmsg() -> Push:
    """Chebyshev low-pass, every fifth sample, then band power."""
    from ezmsg.sigproc.aggregate import AggregationFunction
    from ezmsg.sigproc.bandpower import BandPowerTransformer
    from ezmsg.sigproc.cheby import ChebyshevFilterTransformer
    from ezmsg.sigproc.downsample import DownsampleTransformer
    from ezmsg.sigproc.spectrogram import SpectrogramSettings
    from ezmsg.sigproc.spectrum import SpectralTransform, WindowFunction
    from ezmsg.util.messages.axisarray import AxisArray

    warnings.filterwarnings("ignore", "WindowSettings.axis", FutureWarning)  # its own use of that setting
    lowpass = ChebyshevFilterTransformer(order=8, ripple_tol=0.05, Wn=80.0, coef_type="sos")
    downsample = DownsampleTransformer(factor=5)
    band_power = BandPowerTransformer(
        spectrogram_settings=SpectrogramSettings(
            window_dur=WINDOW,
            window_shift=WINDOW,
            window=WindowFunction.HANNING,
            transform=SpectralTransform.REL_POWER,
        ),
        bands=[(low, high - 0.1) for low, high in BANDS.values()],
        aggregation=AggregationFunction.SUM,
    )
    sent = 0

    def push(chunk: np.ndarray) -> np.ndarray | None:
        nonlocal sent
        axes = {"time": AxisArray.TimeAxis(fs=SFREQ, offset=sent / SFREQ)}
        sent += len(chunk)
        power = band_power(
            downsample(lowpass(AxisArray(chunk, dims=["time", "ch"], axes=axes, stream_dim="time")))
        )
        return _entropy(power.data * 2 * WINDOW) if power.data.size else None

    return push


def mne_lsl_recipe() -> Push:
    """What StreamLSL does to each chunk, without the transport, and a periodogram for each window."""
    sos = butter(4, 80, fs=SFREQ, output="sos")
    state = np.zeros((len(sos), 2, N_CHANNELS))
    buffer = np.zeros((WINDOW * SFREQ, N_CHANNELS), np.float32)
    sent = 0

    def push(chunk: np.ndarray) -> np.ndarray | None:
        nonlocal state, buffer, sent
        filtered, state = sosfilt(sos, chunk, axis=0, zi=state)
        buffer = np.roll(buffer, -len(chunk), axis=0)
        buffer[-len(chunk) :] = filtered
        sent += len(chunk)
        if sent % len(buffer):
            return None
        hz, density = periodogram(buffer, SFREQ, window="hann", axis=0)
        bands = [density[(hz >= low) & (hz <= high)] for low, high in BANDS.values()]
        return _entropy(np.array([simpson(band, dx=hz[1], axis=0) for band in bands]))

    return push


def _entropy(power: np.ndarray) -> np.ndarray:
    return 0.5 * np.log(2 * np.pi * np.e * power).reshape(1, -1)


def _signal(sfreq: int, n_channels: int) -> np.ndarray:
    """Sines in each band, off the frequency bins so that every way of integrating them agrees, and noise."""
    rng = np.random.default_rng(0)
    times = np.arange(SECONDS * sfreq)[:, None] / sfreq
    samples = rng.standard_normal((len(times), n_channels), np.float32)
    for hz in (2.375, 6.125, 10.125, 20.125, 40.125):
        samples += np.sin(2 * np.pi * hz * times) * rng.uniform(5, 20, n_channels)
    return samples


def _chunks(samples: np.ndarray, size: int) -> list[np.ndarray]:
    return [samples[start : start + size] for start in range(0, len(samples), size)]


def _check_agreement(peers: dict[str, Callable[[], Push]], samples: np.ndarray) -> None:
    expected = ours()(samples)
    for name, make in peers.items():
        rows = np.vstack([row for row in map(make(), _chunks(samples, 40)) if row is not None])
        error = np.abs(rows - expected).max()
        if not error < TOLERANCE:
            raise SystemExit(f"{name} differs from affectstream by {error:.3f} nats.")
        print(f"{name} agrees with affectstream within {error:.3f} nats")


def _costs(cases: list[tuple[Callable[[], Push], list[np.ndarray]]]) -> np.ndarray:
    """Median CPU ms per second of EEG. The cases take turns, so that other load falls on them alike."""
    costs = np.empty((ROUNDS, len(cases)))
    for turn, case in np.ndindex(costs.shape):
        make, chunks = cases[case]
        push = make()
        repeats = 0
        began = time.process_time()
        while time.process_time() - began < 0.15:  # Windows counts CPU time in steps of 16 ms
            for chunk in chunks:
                push(chunk)
            repeats += 1
        costs[turn, case] = (time.process_time() - began) / repeats / SECONDS * 1000
    return np.median(costs, axis=0)


def _sliding(sfreq: int, n_channels: int) -> Push:
    return FeatureExtractor(sfreq, n_channels, step=1).push_windows


def main() -> None:
    samples = _signal(SFREQ, N_CHANNELS)
    peers = {"ezmsg-sigproc": ezmsg, "mne-lsl recipe": mne_lsl_recipe}
    try:
        ezmsg()
    except ImportError:
        print('ezmsg-sigproc is left out. To include it: pip install ".[benchmarks]"')
        del peers["ezmsg-sigproc"]
    _check_agreement(peers, samples)

    print(f"\nCPU ms per second of {N_CHANNELS} channels at {SFREQ} Hz")
    print("chunk" + "".join(f"{name:>16}" for name in ("affectstream", *peers, "times less")))
    for size in (10, 40, 200):
        costs = _costs([(make, _chunks(samples, size)) for make in (ours, *peers.values())])
        print(f"{size:5}" + "".join(f"{cost:16.3f}" for cost in costs) + f"{min(costs[1:]) / costs[0]:16.1f}")

    print("\nA window every second, with signal quality, from 4 s chunks")
    loads = [(SFREQ, N_CHANNELS), (2500, 256)]
    costs = _costs([(partial(_sliding, *load), _chunks(_signal(*load), 4 * load[0])) for load in loads])
    for (sfreq, n_channels), cost in zip(loads, costs, strict=True):
        growth = (
            f"{sfreq * n_channels / (SFREQ * N_CHANNELS):.1f} times the data, {cost / costs[0]:.1f} the cost"
        )
        print(f"{n_channels:5} channels at {sfreq} Hz: {cost:.2f} ms a window ({growth})")


if __name__ == "__main__":
    main()
