"""`affectstream simulate`: stream simulated EEG over LSL."""

import argparse

from affectstream.errors import UserError
from affectstream.settings.schema import Settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--name", default="affectstream-simulator", help="stream name (default: %(default)s)")
    parser.add_argument("--speed", type=float, default=1.0, metavar="X", help="times real time (default: 1)")
    parser.add_argument("--day", type=int, default=0, metavar="N", help="each day has a shift of its own")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="each seed is another person")
    parser.add_argument("--duration", type=float, metavar="SECONDS", help="of EEG (default: until Ctrl-C)")
    parser.add_argument("--wait", action="store_true", help="start once a reader connects")


def run(args: argparse.Namespace, settings: Settings) -> None:
    from contextlib import closing, suppress

    from affectstream.stream.publish import publish
    from affectstream.stream.simulator.source import SimulatedSource

    for flag, value in (("--speed", args.speed), ("--duration", args.duration)):
        if value is not None and not value > 0:
            raise UserError(f"{flag} must be above 0, not {value:g}.")
    with closing(SimulatedSource(args.day, args.seed, duration=args.duration)) as source:
        start = " once a reader connects" if args.wait else ""
        print(
            f"Streaming simulated EEG as '{args.name}'{start}: {len(source.info.channels)} channels at "
            f"{source.info.sfreq:g} Hz, day {args.day}. Ctrl-C stops it.",
            flush=True,
        )
        with suppress(KeyboardInterrupt):
            publish(source, args.name, speed=args.speed, wait=args.wait)
