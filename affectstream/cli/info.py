"""`affectstream info`: describe a recording."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from affectstream.cli.source_flags import add_corrections, add_reading

if TYPE_CHECKING:
    from affectstream.settings.schema import Settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a recording, or a session folder")
    add_corrections(parser)
    add_reading(parser)


def run(args: argparse.Namespace, settings: "Settings") -> None:
    from affectstream.recordings.describe import describe
    from affectstream.recordings.reader import open_recording
    from affectstream.settings.files import file_settings

    print("\n".join(describe(open_recording(args.file, file_settings(settings)))))
