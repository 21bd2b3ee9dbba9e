"""`affectstream report`: write a session's HTML report."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from affectstream.settings.schema import Settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="a folder from calibrate, live or label")


def run(args: argparse.Namespace, settings: "Settings") -> None:
    from affectstream.report.session import write_report

    print(f"Report: {write_report(args.folder)}")
