"""The folder that an evaluation writes to."""

import json
import re
from pathlib import Path

import joblib

from affectstream import __version__
from affectstream.disk import current, replace_file
from affectstream.errors import UserError
from affectstream.settings.schema import Settings
from affectstream.text.versioned import read_versioned

FORMAT_VERSION = 1
MANIFEST, FITS, REPORT = "evaluation.json", "fits", "report.html"
_WHERE_IT_RUNS = {"jobs", "scheduler"}  # these change no result


def default_folder(root: Path, dataset: str, settings: Settings) -> Path:
    """The same for the same command, so that running it again resumes."""
    chosen = settings.evaluate.model_dump_json(exclude=_WHERE_IT_RUNS)
    digest = joblib.hash(
        f"{root.resolve()} {chosen} {settings.features.model_dump_json()} {settings.decoder.model}"
    )
    return Path(
        "evaluations", f"{re.sub(r'[^a-z]+', '-', dataset.lower())}-{settings.evaluate.protocol}-{digest[:6]}"
    )


def check_folder(out: Path, protocol: str) -> None:
    if current(out / MANIFEST).is_file():
        earlier = read_versioned(current(out / MANIFEST), FORMAT_VERSION).get("protocol")
        if earlier != protocol:
            raise UserError(
                f"{out} holds `{earlier}` results, and protocols are never mixed.\nChoose another --out."
            )
    elif out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise UserError(
            f"{out} holds something other than an evaluation.\nChoose a new or empty folder for --out."
        )


def prepare_folder(out: Path, root: Path, settings: Settings) -> None:
    manifest = {
        "format_version": FORMAT_VERSION,
        "affectstream": __version__,
        "protocol": settings.evaluate.protocol,
        "picked_on_the_test_labels": settings.evaluate.protocol == "paper",
        "data": str(root),
        "settings": settings.model_dump(mode="json", include={"evaluate", "features"}),
    }
    out.mkdir(parents=True, exist_ok=True)
    replace_file(out / MANIFEST, json.dumps(manifest, indent=2).encode())
    (out / FITS).mkdir(exist_ok=True)
