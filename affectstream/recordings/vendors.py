"""What each program's table of samples has that a plain one does not."""

from collections.abc import Callable
from dataclasses import dataclass

Names = Callable[[list[list[str]], str], list[str] | None]  # from the first rows and the text above them


@dataclass(frozen=True)
class Vendor:
    """`sign` and `rate` are looked for in the text above the first sample."""

    name: str
    sign: str
    unit: str = "uV"
    rate: str = r"sampl\w*[ _]?(?:rate|frequency)[ (\w)]{0,5}?\s*[=:,;\t]\s*(\d+(?:\.\d+)?)"
    sfreq: float | None = None  # where the device has only one
    markers: str = r"markers?\d*|markerchannel"  # columns of events, in lower case and without spaces
    channels: str = r".*"  # the other columns that are worth reading
    prefix: str = ""  # before an electrode's name
    ignored: str = "$^"  # events that are the device's own
    has_event_rows: bool = False  # a row with no signal is then no sample
    adds_markers: bool = False  # a column of markers may begin below the header
    slow: str = "Give the true rate with --sfreq"  # the remedy for too few rows a second
    names: Names | None = None  # for a table with no header


def _openbci_names(rows: list[list[str]], above: str) -> list[str] | None:
    """Until version 4, the GUI wrote an index, the electrodes, three other inputs and perhaps the time."""
    width = len(rows[0])
    n_eeg = next((count for count in (16, 8, 4) if width > count), width - 1)
    others = [f"Aux {number}" for number in range(width - n_eeg - 1)]
    return ["Sample Index", *(f"EXG Channel {number}" for number in range(n_eeg)), *others]


def _brainflow_names(rows: list[list[str]], above: str) -> list[str] | None:
    """OpenBCI's boards, as BrainFlow saves them: the last two columns are the time and the markers."""
    n_eeg = {15: 4, 24: 8, 32: 16}.get(len(rows[0]))
    if not n_eeg or not all(
        len(row) > 1 and row[-2][:10].isdecimal() and len(row[-2]) >= 10 for row in rows[:3]
    ):
        return None
    others = [f"Aux {number}" for number in range(len(rows[0]) - n_eeg - 3)]
    return ["Sample Index", *(f"EXG Channel {n}" for n in range(n_eeg)), *others, "Timestamp", "Marker"]


def _unicorn_names(rows: list[list[str]], above: str) -> list[str] | None:
    """Eight electrodes and a trigger. With its sensors switched on too, their signals give them away."""
    idle = [len(row) == 9 and not row[8].strip("0.,") for row in rows]
    return [*(f"EEG {number}" for number in range(1, 9)), "Trigger"] if sum(idle) > len(rows) / 2 else None


def _testbench_names(rows: list[list[str]], above: str) -> list[str] | None:
    return above.partition("labels:")[2].partition(",")[0].split()


VENDORS = (
    Vendor("OpenBCI GUI", r"%\s*OpenBCI|EXG Channel 0", names=_openbci_names),
    Vendor("Emotiv TestBench", r"labels:COUNTER", rate=r"sampling:\s*(\d+)", names=_testbench_names),
    Vendor(
        "EmotivPRO",
        r"EEG\.Counter|headset type:",
        rate=r"sampling rate:\s*eeg_(\d+)",
        markers="markervalueint",
        channels=r"EEG\..*|CQ\..*",
        prefix=r"EEG\.",
    ),
    Vendor(
        "Mind Monitor",
        r"RAW_TP9",
        markers="elements|marker",
        channels=r"RAW_.*|AUX.*",
        prefix="RAW_",
        ignored="/muse/.*",
        has_event_rows=True,
        slow='In Mind Monitor, set the recording interval to "Constant"',
    ),
    Vendor(
        "OpenViBE", r"Time:\d+Hz", unit="", rate=r"Time:(\d+)Hz", markers="eventid", channels="(?!Event D).*"
    ),
    Vendor("Unicorn Recorder", r"Validation Indicator", sfreq=250.0),
    Vendor("muse-lsl CSV", r"\btimestamps\W", adds_markers=True),
)
HEADERLESS = (
    Vendor("BrainFlow", "", names=_brainflow_names),
    Vendor("table of samples", "", unit="", names=_unicorn_names),
)
PLAIN = Vendor("table of samples", "", unit="")
