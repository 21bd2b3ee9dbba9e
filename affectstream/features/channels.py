"""Channel names as amplifiers spell them, and which of them are scalp EEG."""

import re
from collections.abc import Iterable, Sequence

from affectstream.errors import UserError

SEED_CHANNELS: tuple[str, ...] = tuple(
    """
    FP1 FPZ FP2 AF3 AF4 F7 F5 F3 F1 FZ F2 F4 F6 F8 FT7 FC5 FC3 FC1 FCZ FC2 FC4 FC6 FT8
    T7 C5 C3 C1 CZ C2 C4 C6 T8 TP7 CP5 CP3 CP1 CPZ CP2 CP4 CP6 TP8
    P7 P5 P3 P1 PZ P2 P4 P6 P8 PO7 PO5 PO3 POZ PO4 PO6 PO8 CB1 O1 OZ O2 CB2
    """.split()  # noqa: SIM905
)
MIN_CHANNELS = 4

_RENAMED = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}  # 10-20 names that the 10-10 system replaced
_PREFIX = re.compile(r"^EEG(?:[\s_:.-]+|(?=[A-Z]{1,3}(?:\d|Z)))")
_REFERENCE = re.compile(r"(?<=\w)\.*\s*[-_:/]\s*(?:REF|LE|RE|AR|AVG?|CAR|[AM][12]|[AM]12|[AM]1[+-]?[AM]2)$")

# The first pattern found in a canonical name gives its kind.
_KIND_BY_NAME = {
    "eog": re.compile(r"EOG|^[VH]EO|^[LR]OC$|^[SIL]O[12]$|^EYE"),
    "ecg": re.compile(r"E[CK]G"),
    "emg": re.compile(r"EMG|^CHIN"),
    "stim": re.compile(r"TRIG|^TRG|^STI(?:M|\b|[\d_])|^STATUS|MARKER|^MRK|^MKIDX|^EVENT|^TTL|ANNOTATION"),
    "misc": re.compile(
        r"^[AM][12]$|^[LR](?:M|PA)$|MAST|(?<![A-Z])EAR|^REF|^GND|^GROUND|^CMS$|^DRL$"
        r"|AUX|^EXG?\s?\d+$|^BIP|^MISC|^BIO|^ERG\d|^HL\s?\d|^ANALOG|^DIGITAL|^PHOT|^AUDIO"
        r"|COUNT|^CNT$|SAMPLE|PACKET|INDEX|^TIME|^SEQ|BATTERY|^VALID|^INTERPOLATED|^IMPEDANCE"
        r"|^ACC|^GYR|^MAG|^[XYZ](?:_DIR)?$|^GSR|^EDA|^RESP|^PPG|^PLET|^PULSE|^TEMP|^S[AP]O2|^HR$"
    ),
}
_KIND_BY_TYPE = {
    **dict.fromkeys(("", "eeg", "unknown", "signal", "data"), "eeg"),
    **dict.fromkeys(("eog", "veog", "heog"), "eog"),
    **dict.fromkeys(("ecg", "ekg"), "ecg"),
    "emg": "emg",
    **dict.fromkeys(("stim", "trig", "trg", "trigger", "triggers", "status"), "stim"),
    **dict.fromkeys(("marker", "markers", "event", "events"), "stim"),
}


def canonical_name(label: str) -> str:
    """One spelling for each electrode: `Fc5.` is FC5, `EEG T3` is T7, `EEG Fp1-REF` is FP1."""
    name = _REFERENCE.sub("", _PREFIX.sub("", _tidy(label))) or _tidy(label)
    return _RENAMED.get(name, name)


def channel_kind(label: str, declared: str | None = None) -> str:
    """Return eeg, eog, ecg, emg, stim or misc.

    Many sources declare every channel to be EEG, so that claim does not outweigh a name such as VEO.
    """
    by_type = _KIND_BY_TYPE.get((declared or "").strip().lower(), "misc")
    if by_type not in ("eeg", "misc"):
        return by_type
    name = canonical_name(label)
    return next((kind for kind, pattern in _KIND_BY_NAME.items() if pattern.search(name)), by_type)


def channel_kinds(labels: Sequence[str], declared: Sequence[str | None] | None = None) -> tuple[str, ...]:
    """The kind of each channel, judged together with the others."""
    types = [
        (kind or "").strip().lower() for kind in ([None] * len(labels) if declared is None else declared)
    ]
    if "eeg" not in types:  # beside EEG, "ExG" means the extra inputs; alone, it is the EEG
        types = ["eeg" if kind == "exg" else kind for kind in types]
    names = [canonical_name(label) for label in labels]
    numbered = ("A1", "A2") if is_numbered_cap(names) else ()
    return tuple(
        channel_kind("" if name in numbered else label, kind)
        for label, name, kind in zip(labels, names, types, strict=True)
    )


def is_numbered_cap(names: Iterable[str]) -> bool:
    """BioSemi counts A1..A32, B1..: there A1 is no ear lobe, and C3 is not the C3 of the 10-20 system."""
    return {"A3", "A4"} <= set(names)


def eeg_channels(labels: Sequence[str], kinds: Sequence[str], exclude: Iterable[str] = ()) -> dict[str, int]:
    """Map the canonical name of each EEG channel to its column, in the order of the source."""
    excluded = {canonical_name(label) for label in exclude}
    columns: dict[str, int] = {}
    for column, (label, kind) in enumerate(zip(labels, channel_kinds(labels, kinds), strict=True)):
        name = canonical_name(label)
        if kind == "eeg" and name not in excluded:
            columns[name if name not in columns else f"{name}#{column + 1}"] = column
    if len(columns) < MIN_CHANNELS:
        shown = ", ".join(labels[:8]) + (", ..." if len(labels) > 8 else "")
        remedy = "Shorten `exclude` under [features]" if excluded else "Check the channel labels and types"
        raise UserError(
            f"At least {MIN_CHANNELS} EEG channels are needed, but {len(columns)} of these {len(labels)} "
            f"can be used: {shown}.\n{remedy}, or choose another source."
        )
    return columns


def _tidy(label: str) -> str:
    return " ".join(label.replace("\0", " ").upper().split()).strip(". ")
