"""A participant's ID as a BIDS label, which may hold only the letters A to Z and digits."""

import hashlib
import re
import unicodedata

LABEL = re.compile("[A-Za-z0-9]+")


def subject_label(participant: str) -> str:
    """`P01` and `sub-P01` give `P01`. Any other ID gains a checksum, so that `1-11` and `11-1` stay apart."""
    name = unicodedata.normalize("NFC", participant).removeprefix("sub-")
    if LABEL.fullmatch(name):
        return name
    readable = "".join(LABEL.findall(unicodedata.normalize("NFKD", name)))
    return f"{readable}x{hashlib.sha256(name.encode(errors='replace')).hexdigest()[:8]}"
