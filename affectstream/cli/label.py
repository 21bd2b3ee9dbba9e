"""`affectstream label`"""

from argparse import ArgumentParser, Namespace
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from affectstream.cli import flags, source_flags

if TYPE_CHECKING:
    from affectstream.settings.schema import Settings


def add_arguments(parser: ArgumentParser) -> None:
    flags.add_decoder(parser)
    parser.add_argument("file", type=Path, metavar="FILE", help="a recording, or a session folder")
    flags.add_out(parser)
    source_flags.add_files(parser)
    flags.add_features(parser)


def run(args: Namespace, settings: "Settings") -> None:
    from affectstream.cli.running import load_calibrations, running, sum_up, wait_for
    from affectstream.clips.takes import open_with_events
    from affectstream.live.loop import Loop
    from affectstream.live.plan import Plan
    from affectstream.session.folder import check_unused

    plan = Plan(
        calibrations=load_calibrations(args.calibrations),
        prior=load_calibrations(args.prior),
        recording=args.file,
    )
    check_unused(args.out)
    with closing(open_with_events(args.file, args.events, settings)) as source:
        loop = Loop(source, args.out, settings, plan)
        with running(loop):
            wait_for(loop)
    sum_up(loop)
