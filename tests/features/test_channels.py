import pytest

from affectstream.errors import UserError
from affectstream.features.channels import (
    SEED_CHANNELS,
    canonical_name,
    canonical_names,
    channel_kind,
    channel_kinds,
    eeg_channels,
)


@pytest.mark.parametrize(
    ("name", "spellings"),
    [
        ("FC5", ["Fc5.", " fc5 ", "EEG FC5", "eeg_fc5", "FC5\0\0"]),
        ("T7", ["EEG T3", "T7..", "t3", "EEG T3-LE"]),
        ("FP1", ["EEG Fp1-REF", "Fp1-A1", "Fp1:M2", "Fp1 - Ref", "EEGFp1"]),
        ("FZ", ["EEG Fz-M1Ref", "Fz-AvgRef", "Fz-A1+A2", "Fz (A1)", "EEG.Fz", "Fz_Ref1", "POL Fz", "Fz-LM"]),
        ("FP1-F7", ["Fp1-F7"]),
        ("EEG", ["eeg"]),
    ],
)
def test_spellings_of_one_electrode(name, spellings):
    assert {canonical_name(label) for label in [name, *spellings]} == {name}


@pytest.mark.parametrize(
    ("kind", "labels"),
    [
        (
            "eeg",
            [
                *SEED_CHANNELS,
                "TP9",
                "TP10",
                "Iz",
                "1",
                "128",
                "Ch3",
                "A17",
                "E12",
                "EEG 001",
                "EXG Channel 0",
            ],
        ),
        ("eog", ["VEO", "HEO", "VEOG", "hEOG", "EOG left", "EEG EOG1"]),
        ("ecg", ["ECG ECG", "EKG"]),
        ("emg", ["EMG1", "Zygomaticus", "Left leg"]),
        ("misc", ["CQ_AF3", "EQ.T7", "RAW_CQ", "SYNC", "Interpolate", "Not Used", "HSI_TP9", "MarkerIndex"]),
        ("misc", ["POL E", "POL $A1", "Thorax", "Airflow", "POW.AF3.Theta", "Alpha_TP9", "MOT.Q0", "label"]),
        ("stim", ["Trigger", "Trig1", "STI 014", "Status", "MkIdx", "Marker0"]),
        (
            "misc",
            ["M1", "M2", "A1", "EEG A2-A1", "Right AUX", "counter", "EX1", "EXG8", "AccX", "timestamps"],
        ),
    ],
)
def test_a_name_outweighs_the_claim_that_everything_is_eeg(kind, labels):
    assert {label: channel_kind(label, "EEG") for label in labels} == dict.fromkeys(labels, kind)


def test_a_declared_type_decides_for_a_name_that_says_nothing():
    types = ["EEG", "Trigger", "EOG", "AUX", "EXG", None]
    assert channel_kinds(list("123456"), types) == ("eeg", "stim", "eog", "misc", "misc", "eeg")
    assert channel_kinds(list("12"), ["ExG", "ExG"]) == ("eeg", "eeg")


def test_a1_is_an_ear_lobe_except_on_a_numbered_cap():
    assert channel_kinds(["A1", "A2", "Cz"]) == ("misc", "misc", "eeg")
    assert channel_kinds(["Trig1", "A1", "A2", "A3", "A4"]) == ("stim", "eeg", "eeg", "eeg", "eeg")


def test_eeg_columns_are_found_by_name():
    labels = ["Trig1", "O2", "VEO", "EEG T3", "M1", "Cz..", "fp1", "Pz"]
    columns = eeg_channels(labels, channel_kinds(labels), exclude=["CZ"])
    assert list(columns.items()) == [("O2", 1), ("T7", 3), ("FP1", 6), ("PZ", 7)]


def test_two_spellings_of_one_electrode_are_both_kept():
    assert list(eeg_channels(["T7", "T3", "CZ", "PZ"], ["eeg"] * 4).values()) == [0, 1, 2, 3]


def test_too_few_channels_are_refused():
    with pytest.raises(UserError, match=r"At least 4 .* 3 of these 4"):
        eeg_channels(["C3", "C4", "CZ", "VEO"], ["eeg"] * 4)


def test_a_shared_reference_is_stripped_but_a_bipolar_montage_is_kept():
    referred = ["EEG Fp1-Pz", "EEG T3-Pz", "EEG O1-Pz", "EEG Cz-Pz", "EEG A1-Pz"]
    assert list(eeg_channels(referred, channel_kinds(referred))) == ["FP1", "T7", "O1", "CZ"]
    bipolar = ["FP1-F7", "F7-T7", "FZ-CZ", "CZ-PZ"]
    assert canonical_names(bipolar) == bipolar


def test_no_electrode_of_the_10_05_system_is_taken_for_anything_else():
    rows = "Fp AFp AF AFF F FFC FFT FC FT FCC FTT C T CCP TTP CP TP CPP TPP P PPO PO POO O OI I N".split()  # noqa: SIM905
    names = [row + place for row in rows for place in ("z", "1", "2h", "10")]
    assert [name for name in names if channel_kind(name) != "eeg"] == []
