"""Channel names as amplifiers spell them, and which of them are scalp EEG."""

import re
from collections import Counter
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
_POLYGRAPHY = re.compile(
    r"^POL (?=(?:FP|AF|FC|FT|CP|TP|PO|[FCTPO])(?:\d\d?|Z)\b)"
)  # Nihon Kohden's extra inputs
_REFERENCES = r"(?:LE|RE|AR|AVG?|AVE|AVERAGE|CAR|LM|[AM][12]|[AM]12|[AM]1[+&/-]?[AM]2|GND|COM|CMS|G2)"
_NAMED_REFERENCE = r"(?:[A-Z0-9+]{0,7}[ _]?REF(?:ERENCE)?\d?)"
_REFERENCE = re.compile(
    rf"(?<=\w)\.*(?:\s*[-_:/–]\s*(?:{_REFERENCES}|{_NAMED_REFERENCE})|\s*\((?:{_REFERENCES}|REF)\)| REF)+$"
)
_PAIR = re.compile(r"(\w+) ?[-:–] ?([A-Z]{1,3}(?:\d\d?|Z))")

# The first pattern found in a canonical name gives its kind.
_KIND_BY_NAME = {
    "eog": re.compile(r"EOG|^[VH]EO|^[LR]OC$|^[SIL]O[12]$|^EYE"),
    "ecg": re.compile(r"E[CK]G"),
    "emg": re.compile(r"EMG|^CHIN|^ZYG|^CORRUG|^TRAPEZ|^MASSETER|^SUBMENT|(?<![A-Z])LEG"),
    "stim": re.compile(
        r"TRIG|^TRG|^STI(?:M|\b|[\d_])|^STATUS|MARKER(?![ _]?(?:INDEX|TYPE|TIME))"
        r"|^MRK|^MKIDX|^EVENT|^TTL|ANNOTATION"
    ),
    "misc": re.compile(
        # References and spare inputs
        r"^[AM][12]$|^[LR](?:M|PA)$|MAST|(?<![A-Z])EAR|^REF|^GND|^GROUND|^CMS?$|^DRL$|^POL |^PG[12]$|^X\d$"
        r"|AUX|^EXG?\s?\d+$|^BIP|^MISC|^BIO|^ERG\d|^HL\s?\d|^ANALOG|^DIGITAL|^DC ?\d|^PHOT|^AUDIO|^MIC"
        r"|^NOT[ _]?(?:USED|CONN)|^UNUSED|^UNNAMED|^OTHER|^EMPTY|^SPARE|^RESERVED|^NONE|^N[/.]?[AC]\b|^-+$"
        # The device's own bookkeeping
        r"|COUNT|^CNT$|SAMPLE|PACK(?:ET|AGE)|INDEX|^TIME|TIME$|STAMP|^SEQ|BATT|^VALID|^INTERPOLAT|^SYNC|^EPOCH"
        r"|^MARKER|^FW|^DT$|^FRAME|^SERIAL|^RSSI|^ID$"
        # Contact quality
        r"|^[CE]Q(?![A-Z])|CQ$|QUAL|CONTACT|^IMP|[ _.-]IMP|^HSI|^HEADBAND|^LEAD[ _-]?OFF|^LOFF"
        # Motion and polygraphy
        r"|^ACC|[ _.-]ACC|GYR|^MAG|^[XYZ](?:_DIR)?$|^[AG][XYZ]$|^QUAT|^MOT|^IMU|^ROLL|^PITCH|^YAW|^POS"
        r"|GSR|^EDA|^SC[LR]?$|^SKIN|RESP|^BREATH|^THOR|^ABD|^CHEST|BELT|FLOW|^NASAL|^SNOR|PPG|^PLET|^BVP"
        r"|PULSE|^TEMP(?!ORAL)|^S[AP]O2|^OXI|CO2|^HRV?$|^HEART|^IBI$|^LIGHT|^SOUND|^PUPIL|^GAZE|^BURSTS|^SUPPR"
        # What was worked out from the EEG, or noted beside it
        r"|^(?:POW|PM|MC|FE)\.|DELTA|THETA|ALPHA|BETA|GAMMA|^ATTENTION|^MEDITATION|BLINK"
        r"|LABEL|^CLASS|^TARGET|^EMOTION|^VALENCE|^AROUSAL|^CONDITION|^TRIAL|^SUBJECT|^SESSION"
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
    name = _REFERENCE.sub("", _PREFIX.sub("", _POLYGRAPHY.sub("", _tidy(label)))) or _tidy(label)
    return _RENAMED.get(name, name)


def canonical_names(labels: Iterable[str]) -> list[str]:
    """As `canonical_name`, and without an electrode that all are referred to, as in `Fp1-Cz`, `Fp2-Cz`."""
    names = [canonical_name(label) for label in labels]
    pairs = [_PAIR.fullmatch(name) for name in names]
    references = Counter(pair[2] for pair in pairs if pair)
    common, count = references.most_common(1)[0] if references else ("", 0)
    if count < max(3, 0.75 * references.total()):  # a bipolar montage
        return names
    bare = [
        canonical_name(pair[1]) if pair and pair[2] == common else name
        for name, pair in zip(names, pairs, strict=True)
    ]
    return bare if len(set(bare)) == len(set(names)) else names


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
    names = canonical_names(labels)
    numbered = ("A1", "A2") if is_numbered_cap(names) else ()
    kinds = [
        channel_kind("" if name in numbered else name, kind) for name, kind in zip(names, types, strict=True)
    ]
    if "eeg" not in kinds:  # with no other electrodes, the numbered inputs are the EEG
        inputs = [bool(re.fullmatch(r"(?:EXG?|X) ?\d+", name)) for name in names]
        kinds = [
            channel_kind("", declared) if is_input else kind
            for kind, declared, is_input in zip(kinds, types, inputs, strict=True)
        ]
    return tuple(kinds)


def is_numbered_cap(names: Iterable[str]) -> bool:
    """BioSemi counts A1..A32, B1..: there A1 is no ear lobe, and C3 is not the C3 of the 10-20 system."""
    return {"A3", "A4"} <= set(names)


def eeg_channels(labels: Sequence[str], kinds: Sequence[str], exclude: Iterable[str] = ()) -> dict[str, int]:
    """Map the canonical name of each EEG channel to its column, in the order of the source."""
    excluded = {canonical_name(label) for label in exclude}
    columns: dict[str, int] = {}
    for column, (name, kind) in enumerate(
        zip(canonical_names(labels), channel_kinds(labels, kinds), strict=True)
    ):
        if kind == "eeg" and excluded.isdisjoint((name, canonical_name(labels[column]))):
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
