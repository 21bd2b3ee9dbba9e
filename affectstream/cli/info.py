"""`affectstream info`: describe a recording."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from affectstream.settings.schema import Settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a recording, or a session folder")
    parser.add_argument(
        "--cnt-bits", dest="files.cnt_bits", type=int, choices=[16, 32], help="sample width of a .cnt file"
    )


def run(args: argparse.Namespace, settings: "Settings") -> None:
    from affectstream.recordings.describe import describe
    from affectstream.recordings.reader import open_recording

    print("\n".join(describe(open_recording(args.file, settings.files))))
