"""Small data sets in the official layouts."""

import pickle
import struct

import numpy as np
import pytest
from scipy.io import savemat

from affectstream.evaluate.datasets import seed, seed_v
from affectstream.evaluate.datasets.dataset import Dataset, join_clips
from affectstream.evaluate.datasets.folder import open_folder, read_dataset
from affectstream.features.channels import SEED_CHANNELS
from affectstream.settings.schema import Settings

PATTERNS = np.random.default_rng(0).normal(size=(5, 5, 62))  # class, band, channel


def settings(features=None, **evaluate):
    return Settings.model_validate({"evaluate": evaluate, "features": features or {}})


def read(root, origin, features=None, **evaluate):
    chosen = settings(features, **evaluate)
    return read_dataset(open_folder(root, chosen), origin, chosen)


def entropy_clips(codes, seed, windows=6, effect=0.5, n_channels=62):
    """One (windows, 5, n_channels) array a clip: a pattern for its class, and noise."""
    random = np.random.default_rng(seed)
    shape = (5, n_channels)
    day = 10 + 0.3 * random.normal(size=shape)
    return [
        day + effect * PATTERNS[code, :, :n_channels] + random.normal(size=(windows, *shape))
        for code in codes
    ]


def moving_average(clip):
    return np.array([clip[i] if i < 4 else clip[i - 4 : i + 1].mean(axis=0) for i in range(len(clip))])


def feature_variables(clips):
    variables = {}
    for number, clip in enumerate(clips, 1):
        variables[f"de_movingAve{number}"] = moving_average(clip).transpose(2, 0, 1)
        variables[f"de_LDS{number}"] = (0.9 * clip.mean(axis=0) + 0.1 * clip).transpose(2, 0, 1)
    return variables


def save(path, variables):
    pytest.importorskip("pymatreader")
    path.parent.mkdir(parents=True, exist_ok=True)
    savemat(path, variables)
    return path


def write_seed_iv(root, subjects=(1, 2), sessions=(1, 2), **noise):
    for subject in subjects:
        for session in sessions:
            clips = entropy_clips(seed.SEED_IV_LABELS[session], (subject, session), **noise)
            path = root / "eeg_feature_smooth" / str(session) / f"{subject}_2016010{session}.mat"
            save(path, feature_variables(clips))
    return root


def write_seed_v_container(path, rows, protocol=4):
    codes = [code for session in (1, 2, 3) for code in seed_v.LABELS[session]]
    labels = {key: np.full(len(rows[key]), float(codes[key])) for key in rows}
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savez(path, data=pickle.dumps(rows, protocol), label=pickle.dumps(labels, protocol))


def eeg(seconds, sfreq, n_channels, alpha, seed=0):
    """Noise and a 10 Hz sine of amplitude `alpha`, (n_samples, n_channels) in µV."""
    times = np.arange(round(seconds * sfreq))[:, None] / sfreq
    noise = np.random.default_rng(seed).normal(0, 3, (len(times), n_channels))
    return noise + alpha * np.sin(2 * np.pi * 10 * times)


def sine_entropy(amplitude):
    return np.log(np.pi * np.e * amplitude**2) / 2


def write_cnt(path, samples, channels, sfreq, count):
    """32 bits a sample, a hundredth of a µV a count. The header claims `count` samples."""
    header = bytearray(900 + 75 * len(channels))
    body = np.round(samples * 100).astype("<i4").tobytes()
    struct.pack_into("<H4xH", header, 370, len(channels), sfreq)
    struct.pack_into("<i", header, 864, count)
    struct.pack_into("<i", header, 886, len(header) + len(body))
    for index, name in enumerate(channels):
        struct.pack_into("<10s49xf8xf", header, 900 + 75 * index, name.encode(), 2.048, 1.0)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(header + body + struct.pack("<Bii", 2, 0, 0))


def small_dataset(subjects=2, sessions=2, n_channels=6, windows=8):
    """Three emotions, four clips of each, in memory."""
    made = []
    for subject in range(1, subjects + 1):
        for session in range(1, sessions + 1):
            codes = np.random.default_rng((subject, session)).permutation([0, 1, 2] * 4)
            clips = entropy_clips(codes, (subject, session), windows, n_channels=n_channels)
            labels = [seed.SEED_IV_EMOTIONS[code] for code in codes]
            made.append(join_clips(str(subject), str(session), SEED_CHANNELS[:n_channels], clips, labels))
    return Dataset("small", "unsmoothed", tuple(made))
