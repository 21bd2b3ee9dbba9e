import numpy as np
import pytest

from affectstream.recordings.judging import judge_kinds, kinds_by_unit

N = 500
RNG = np.random.default_rng(0)
EEG = RNG.normal(0, 10, (N, 8))
COUNTER = np.arange(N)
MOTION = np.column_stack([RNG.normal([0, 1, 0], 0.003, (N, 3)), RNG.normal(0, 0.5, (N, 3))])
NAMES = ["Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8"]


def eeg_columns(*columns, labels=(), length=N):
    values = np.column_stack(columns)[:length]
    labels = [*labels, *(f"Ch{n + 1}" for n in range(len(labels), values.shape[1]))]
    kinds, notes = judge_kinds(labels, ["eeg"] * len(labels), [values], 250)
    assert bool(notes) == (set(kinds) != {"eeg"})
    return [column for column, kind in enumerate(kinds) if kind == "eeg"]


@pytest.mark.parametrize("length", [63, N], ids=["live", "file"])
@pytest.mark.parametrize(
    "others",
    [
        (MOTION, np.full(N, 93.3), COUNTER, np.ones(N)),
        (MOTION * [1, 1, 1, 30, 30, 30], np.full(N, 93.3), COUNTER),  # a head that turns
        (MOTION[:, :3] * 9.81,),
        (COUNTER % 32,),
        (300 * np.sin(COUNTER / 160), 5 + COUNTER / 500 + RNG.normal(0, 0.002, N)),  # breath, and the skin
        (1.6e9 + np.cumsum(RNG.uniform(0, 0.008, N)),),
        (4 - COUNTER // 20 % 3, COUNTER // 30 % 2),  # contact quality, and a flag
    ],
)
def test_what_follows_the_electrodes_is_left_out(others, length):
    assert eeg_columns(EEG, *others, length=length) == list(range(8))


@pytest.mark.parametrize(
    "faulty",
    [
        np.zeros(N),
        np.full(N, 187500.02),
        RNG.normal(0, 0.01, N),
        RNG.normal(0, 3000, N),
        np.clip(400 * np.sin(COUNTER / 9) + RNG.normal(0, 9, N), -100, 100),
        np.where(COUNTER // 50 % 2, 187500.02, -187500.02),
        COUNTER * 30 + RNG.normal(0, 5, N),  # a settling electrode drifts
    ],
)
def test_a_faulty_electrode_stays_an_electrode(faulty):
    assert eeg_columns(EEG[:, :7], faulty, COUNTER) == list(range(8))
    assert eeg_columns(EEG[:, :7], faulty, MOTION, COUNTER) == list(range(8))
    assert eeg_columns(EEG[:, :5], faulty, faulty, faulty) == list(range(8))


def test_a_channel_with_an_electrodes_name_is_never_judged():
    assert eeg_columns(EEG[:, :6], COUNTER, np.zeros(N), labels=NAMES) == list(range(8))


def test_among_electrodes_an_unknown_name_is_judged_by_its_signal():
    labels = [*NAMES[:7], "Forehead", "Strap", "Tick"]
    assert eeg_columns(EEG, np.ones(N), COUNTER, labels=labels) == list(range(8))


def test_an_analogue_input_is_no_trigger():
    values = np.column_stack([EEG[:, 0] + 41_840, 11 * (COUNTER % 100 < 9) + RNG.normal(0, 0.01, N)])
    kinds, (note,) = judge_kinds(["Trigger", "Status"], ["stim", "stim"], [values], 250)
    assert kinds == ("misc", "stim") and "analogue" in note


def test_a_unit_that_is_no_voltage_tells_the_kind():
    assert kinds_by_unit(["eeg"] * 5, ["uV", "?V", "µS", "g", "Boolean"]) == (
        "eeg",
        "eeg",
        "misc",
        "misc",
        "stim",
    )
