"""Tables of samples as each program writes them. Every one runs at 250 Hz, with the code 11 on sample 5."""

from datetime import datetime, timedelta

ELECTRODES = ("AF3", "AF4", "TP9", "TP10", "C3", "C4", "O1", "O2")


def _rows(values, row, delimiter=","):
    return "".join(
        row(n, delimiter.join(f"{value:.2f}" for value in sample), 11 * (n == 5)) + "\n"
        for n, sample in enumerate(values)
    )


def openbci(values):
    names = ", ".join(f"EXG Channel {n}" for n in range(8))
    return (
        "%OpenBCI Raw EXG Data\n%Number of channels = 8\n%Sample Rate = 250 Hz\n%Board = Cyton\n"
        f"Sample Index, {names}, Accel Channel 0, Other, Not Used, "
        "Timestamp, Marker Channel, Timestamp (Formatted)\n"
    ) + _rows(
        values,
        lambda n, eeg, code: (
            f"{n % 256}.0, {eeg}, 0.04, 192.0, 0.0, {1.6 + n // 10 * 4e-11:.12f}E9, "
            f"{code}.0, 2020-09-13 12:00:00.000"
        ),
        ", ",
    )


def old_openbci(values):
    return (
        "%OpenBCI Raw EEG Data\n%\n%Sample Rate = 250.0 Hz\n%First Column = SampleIndex\n"
        "%Other Columns = EEG data in microvolts followed by Accel Data (in G) interleaved with Aux Data\n"
    ) + _rows(
        values, lambda n, eeg, _: f"{n % 256}, {eeg}, 0.000, 0.000, 0.000, 18:51:{10 + n / 250:06.3f}", ", "
    )


def brainflow(values):
    unused = "\t0.000000" * 13
    return _rows(
        values, lambda n, eeg, code: f"{n % 256}\t{eeg}{unused}\t{1.6e9 + n / 250:.6f}\t{code}", "\t"
    )


def emotiv(values):
    names = ",".join(f"EEG.{name}" for name in ELECTRODES)
    return (
        "title:Jane, start timestamp:1600000000.0, headset type:EPOCX, "
        "sampling rate:eeg_250;mot_64, version:2.1\n"
        f"Timestamp,EEG.Counter,{names},EEG.RawCq,MarkerIndex,MarkerType,MarkerValueInt,CQ.AF3,POW.AF3.Theta\n"
    ) + _rows(
        values,
        lambda n, eeg, code: (
            f"{1.6e9 + n / 250:.4f},{n % 128},{eeg},500,"
            f"{'1,1,11' if code else ',,'},4,{'' if n % 16 else 1.5}"
        ),
    )


def mind_monitor(values):
    def row(n, eeg, code):
        time = f"{datetime(2020, 1, 1, 23, 59, 59) + timedelta(seconds=n / 250):%Y-%m-%d %H:%M:%S.%f}"[:-3]
        event = {0: "/muse/event/connected Muse-1", 5: "/Marker/11", 9: "/muse/elements/blink"}.get(n)
        return (f"{time}{',' * 12}{event}\n" if event else "") + f"{time},0.5,{eeg},800,1"

    names = ",".join(f"RAW_{name}" for name in ELECTRODES)
    return f"TimeStamp,Delta_TP9,{names},AUX_RIGHT,HSI_TP9,Elements\n" + _rows(values, row)


def openvibe(values):
    return f"Time:250Hz,Epoch,{','.join(ELECTRODES)},Event Id,Event Date,Event Duration\n" + _rows(
        values,
        lambda n, eeg, _: f"{n / 250:.10f},{n // 32},{eeg},{'11:7,0.020:0.024,0:0' if n == 2 else ',,'}",
    )


def old_openvibe(values):
    return f"Time (s);{';'.join(ELECTRODES)};Sampling Rate\n" + _rows(
        values, lambda n, eeg, _: f"{n / 250:.6f};{eeg}{'' if n else ';250'}", ";"
    )


def unicorn(values):
    return _rows(values, lambda n, eeg, code: f"{eeg},{code}.000")


def unicorn_with_header(values):
    names = ",".join(f"EEG {n}" for n in range(1, 9))
    return f"{names},Accelerometer X,Battery Level,Counter,Validation Indicator,Trigger\n" + _rows(
        values, lambda n, eeg, code: f"{eeg},0.98,93.3,{n + 1},1,{code}"
    )


def plain(values):
    return f"Time (ms)\t{chr(9).join(f'{name} (µV)' for name in ELECTRODES)}\tevent\n" + _rows(
        values, lambda n, eeg, code: f"{4 * n}\t{eeg}\t{code or ''}", "\t"
    )


TABLES = {
    "openbci.txt": openbci,
    "old-openbci.txt": old_openbci,
    "brainflow.csv": brainflow,
    "emotiv.csv": emotiv,
    "mind-monitor.csv": mind_monitor,
    "openvibe.csv": openvibe,
    "old-openvibe.csv": old_openvibe,
    "unicorn.csv": unicorn,
    "unicorn-header.csv": unicorn_with_header,
    "plain.tsv": plain,
}
