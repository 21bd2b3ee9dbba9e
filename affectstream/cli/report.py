"""`affectstream report`: write the report and tables of a session, or of a study."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from affectstream.cli.console import say, say_unused

if TYPE_CHECKING:
    from affectstream.settings.schema import Settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder",
        type=Path,
        metavar="DIR",
        help="a folder from calibrate, live or label; or a study, which holds such folders at any depth",
    )


def run(args: argparse.Namespace, settings: "Settings") -> None:
    from affectstream.report.session import is_session, write_report

    say_unused(
        args, {"config": "--config", "network": "--network"}, "on a report, which shows what was stored"
    )
    if is_session(args.folder):
        say([f"Report: {write_report(args.folder)}"])
        return
    from affectstream.report.study import report_study

    say(report_study(args.folder).lines())
