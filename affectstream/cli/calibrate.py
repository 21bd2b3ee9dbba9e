"""`affectstream calibrate`"""

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from affectstream.cli import flags, source_flags
from affectstream.errors import UserError

if TYPE_CHECKING:
    from affectstream.settings.schema import Settings


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("files", type=Path, nargs="*", metavar="FILE", help="recordings, or session folders")
    flags.add_out(parser)
    flags.add_run(parser)
    source_flags.add_source(parser)
    source_flags.add_files(parser)
    flags.add_features(parser)


def run(args: Namespace, settings: "Settings") -> None:
    if args.files and (args.playlist or args.resume or args.duration or getattr(args, "source.stream")):
        raise UserError(
            "--playlist, --stream, --duration and --resume are for a capture. Drop them, or the files."
        )
    if args.files:
        _from_files(args, settings)
    elif args.events or not (args.playlist or settings.source.stream):
        raise UserError("Give recordings to calibrate from, or --playlist or --stream to capture one now.")
    else:
        _from_stream(args, settings)


def _from_files(args: Namespace, settings: "Settings") -> None:
    from affectstream.cli.capturing import give_verdict
    from affectstream.live.calibrating import calibrate_recordings

    give_verdict(calibrate_recordings(flags.expand(args.files), args.events, args.out, settings), args.out)


def _from_stream(args: Namespace, settings: "Settings") -> None:
    from affectstream.cli.capturing import capture
    from affectstream.cli.running import prepare_screen, say
    from affectstream.live.plan import Plan
    from affectstream.session.folder import claim, is_interrupted_capture

    resume = args.resume or (args.playlist is not None and is_interrupted_capture(args.out))
    earlier = claim(args.out, "calibration", resume)
    shown = replace(prepare_screen(args.headless, args.playlist, settings), outlet=args.outlet)
    if shown.playlist and len(shown.playlist.labels) < 2:
        raise UserError(
            f"{args.playlist} has only one class, and a calibration needs two. Add another label."
        )
    if resume:
        say([f"Resuming the capture in {args.out}. Clips done: {len(earlier.positions_done)}."])
    capture(args.out, settings, Plan(duration=args.duration, earlier=earlier), shown)
