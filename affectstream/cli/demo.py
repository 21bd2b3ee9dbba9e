"""`affectstream demo`"""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from affectstream.cli import flags

if TYPE_CHECKING:
    from affectstream.settings.schema import Settings


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--headless", action="store_true", help="a short run, shown in the terminal")
    parser.add_argument(
        "--guided", action="store_true", help="try guided capture, then a readout with playback"
    )
    parser.add_argument("--out", type=Path, metavar="DIR", help="keep the recordings and reports here")
    parser.add_argument("--speed", type=flags.positive, metavar="X", help="times real time")


def run(args: Namespace, settings: "Settings") -> None:
    from affectstream.cli.demonstration import guided_demo, quick_demo

    with TemporaryDirectory(prefix="affectstream-demo-", ignore_cleanup_errors=True) as scratch:
        folder = args.out or Path(scratch)
        if args.guided:
            guided_demo(folder, settings, args.headless)
        else:
            quick_demo(folder, settings, args.headless, args.speed)
    if not args.out:
        print("The demo's files have been removed. Add --out DIR to keep them.")
