"""Units of voltage as files spell them."""

import unicodedata

_MICROVOLTS = {
    **dict.fromkeys(("v", "volt"), 1e6),
    **dict.fromkeys(("mv", "millivolt"), 1e3),
    **dict.fromkeys(("uv", "μv", "microvolt"), 1.0),
    **dict.fromkeys(("nv", "nanovolt"), 1e-3),
    **{"0": 1e6, "-3": 1e3, "-6": 1.0},  # mne-lsl writes the power of ten of a volt
}


def microvolts_per(unit: str) -> float:
    """Anything that is not a voltage is left as it is."""
    return _MICROVOLTS.get(unicodedata.normalize("NFKC", unit).strip().lower().removesuffix("s"), 1.0)
