"""`affectstream live`"""

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from typing import TYPE_CHECKING

from affectstream.cli import flags, source_flags

if TYPE_CHECKING:
    from affectstream.settings.schema import Settings


def add_arguments(parser: ArgumentParser) -> None:
    flags.add_decoder(parser)
    flags.add_out(parser)
    flags.add_run(parser)
    source_flags.add_source(parser)
    source_flags.add_encoding(parser)
    parser.add_argument(
        "--show-readout",
        dest="study.show_readout",
        action="store_const",
        const=True,
        help="to the participant too",
    )
    flags.add_features(parser)


def run(args: Namespace, settings: "Settings") -> None:
    from affectstream.cli.running import load_calibrations, prepare_screen, record, sum_up
    from affectstream.live.matching import check_model
    from affectstream.live.plan import Plan
    from affectstream.session.folder import claim

    plan = Plan(
        calibrations=load_calibrations(args.calibrations),
        prior=load_calibrations(args.prior),
        duration=args.duration,
        earlier=claim(args.out, "live", args.resume),
    )
    check_model(settings.decoder.model)
    shown = replace(prepare_screen(args.headless, args.playlist, settings), outlet=args.outlet)
    loop, _ = record(args.out, settings, plan, shown)
    sum_up(loop)
