"""Which reader a file needs. Each is imported only when its kind of file comes."""

from importlib import import_module
from pathlib import Path

from affectstream.errors import UserError
from affectstream.recordings.recording import Recording, damaged, epoched
from affectstream.settings.files import FileSettings

_OWN_READERS = {
    ".cnt": ("cnt", "read_cnt"),
    **dict.fromkeys((".vhdr", ".ahdr"), ("brainvision", "read_brainvision")),
    **dict.fromkeys((".csv", ".tsv", ".txt"), ("sample_table", "read_sample_table")),
    **dict.fromkeys((".xdf", ".xdfz"), ("xdf", "read_xdf")),
}
_MNE_FORMATS = {
    ".edf": "EDF",
    ".bdf": "BDF",
    ".gdf": "GDF",
    ".fif": "FIF",
    ".set": "EEGLAB",
    **dict.fromkeys((".cdt", ".dat", ".dap", ".rs3", ".cef"), "CURRY"),
    **dict.fromkeys((".raw", ".mff"), "EGI"),
    ".eeg": "Nihon Kohden",
    ".data": "Nicolet",
    ".lay": "Persyst",
    ".nedf": "Neuroelectrics",
    ".nxe": "eXimia",
    **dict.fromkeys((".ns2", ".ns3", ".ns4", ".ns5", ".ns6"), "Blackrock"),
    ".mefd": "MEF",
    ".mat": "FieldTrip",
    ".ds": "CTF",
    **dict.fromkeys((".sqd", ".con"), "KIT"),
}
_FOLDERS = (".mff", ".mefd", ".ds")
# A file that only accompanies the recording, and the suffixes that the main file may have.
_MAIN_FILES = {
    **dict.fromkeys((".eeg", ".vmrk", ".amrk", ".seg"), (".vhdr", ".ahdr")),
    ".dat": (".vhdr", ".lay"),
    ".fdt": (".set",),
    ".head": (".data",),
    **dict.fromkeys((".21e", ".pnt", ".log"), (".eeg",)),
    **dict.fromkeys((".dpa", ".dpo", ".cef", ".ceo"), ("",)),
}


def read_file(path: Path, settings: FileSettings) -> Recording:
    path = _main_file(path)
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    magic = b""
    if path.is_file():
        with path.open("rb") as file:
            magic = file.read(16)
    if suffix in (".eeg", ".avg") and magic.startswith(b"Version 3.0"):  # Neuroscan's
        raise epoched(path)
    if suffix not in _OWN_READERS and suffix not in _MNE_FORMATS:
        raise UserError(
            f"{path.name} is not a kind of recording that can be read.\n"
            f"Name a file that ends in {', '.join(sorted([*_OWN_READERS, *_MNE_FORMATS]))}."
        )
    if path.is_file() and not magic:
        raise damaged(path, "it is empty")
    if suffix == ".eeg" and not magic.startswith((b"EEG-", b"QI-", b"DAE-")):
        raise damaged(path, f"it is not Nihon Kohden's, and no {path.stem}.vhdr is in the same folder")
    if suffix == ".cnt" and _is_ant(path, magic):
        name = "ANT Neuro"
    elif suffix in _OWN_READERS:
        module, reader = _OWN_READERS[suffix]
        return getattr(import_module(f"affectstream.recordings.{module}"), reader)(path, settings)
    else:
        is_bci2000 = suffix == ".dat" and magic.startswith((b"BCI2000V=", b"HeaderLen="))
        name = "BCI2000" if is_bci2000 else _MNE_FORMATS[suffix]
    from affectstream.recordings.by_mne import read_with_mne

    return read_with_mne(path, name)


def _main_file(path: Path) -> Path:
    """Users also name a session folder, or a file that only accompanies the recording."""
    if path.is_dir() and (path / "eeg.vhdr").is_file():
        return path.absolute() / "eeg.vhdr"
    if path.is_dir() and path.suffix.lower() not in _FOLDERS:
        raise UserError(f"{path} is a folder with no eeg.vhdr. Name a recording or a session folder.")
    if not path.exists():
        raise UserError(f"{path} does not exist. Check the name and the folder.")
    suffixes = _MAIN_FILES.get(path.suffix.lower(), ())
    mains = (path.with_suffix(spelt) for suffix in suffixes for spelt in (suffix, suffix.upper()))
    return next((main for main in mains if main.is_file()), path).absolute()


def _is_ant(path: Path, magic: bytes) -> bool:
    """ANT Neuro's unrelated format shares the suffix .cnt."""
    size_ends = {b"RIFF": 8, b"RF64": 12}.get(magic[:4])
    if size_ends is None:
        return False
    size, form = int.from_bytes(magic[4:size_ends], "little"), magic[size_ends : size_ends + 4]
    if form != b"CNT " or size > path.stat().st_size:
        raise damaged(path, "it begins like an ANT Neuro recording, but is cut short or is something else")
    return True
