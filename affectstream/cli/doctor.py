"""`affectstream doctor`: check this computer, and print what a bug report needs."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from affectstream.settings.schema import Settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder",
        nargs="?",
        type=Path,
        default=Path(),
        metavar="DIR",
        help="where recordings go (default: here)",
    )


def run(args: argparse.Namespace, settings: "Settings") -> int:
    from affectstream.cli import checkup

    for name, value in checkup.facts().items():
        print(f"{name:<15} {value}")
    print()
    failed = False
    for name, check in (
        ("LSL", checkup.check_lsl),
        ("Qt", checkup.check_qt),
        ("Video", checkup.check_video),
        ("Disk", lambda: checkup.check_disk(args.folder)),
    ):
        verdict, detail = check()
        print(f"{name:<7}{verdict:<9}" + detail.replace("\n", "\n" + " " * 16), flush=True)
        failed |= verdict == "FAILED"
    return int(failed)
