"""Read a JSON file that carries a format version."""

import json
from pathlib import Path
from typing import Any

from affectstream.errors import UserError


def read_versioned(path: Path, newest: int) -> dict[str, Any]:
    try:
        content = json.loads(path.read_bytes())
        too_new = content["format_version"] > newest
    except (ValueError, KeyError, TypeError) as error:
        raise UserError(f"{path} is damaged, or is not affectstream's. Restore it from a copy.") from error
    if too_new:
        raise UserError(
            f"{path} has format version {content['format_version']}, and this release reads up to {newest}. "
            "Upgrade affectstream."
        )
    return content
