"""`affectstream simulate`: stream simulated EEG over LSL."""

import argparse
from contextlib import closing, nullcontext, suppress
from typing import TYPE_CHECKING

from affectstream.cli.flags import positive
from affectstream.errors import UserError

if TYPE_CHECKING:
    from affectstream.settings.schema import Settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--name", default="affectstream-simulator", help="stream name (default: %(default)s)")
    add("--speed", type=positive, default=1.0, metavar="X", help="times real time (default: 1)")
    add("--day", type=int, default=0, metavar="N", help="each day has a shift of its own (default: 0)")
    add("--seed", type=int, default=0, metavar="N", help="each seed is another person (default: 0)")
    add("--duration", type=positive, metavar="SECONDS", help="stop after this much EEG")
    add("--wait", action="store_true", help="start once a reader connects")
    add(
        "--follow",
        nargs="?",
        const="affectstream",
        metavar="OUTLET",
        help="rehearse a study: feel what calibrate or live presents (OUTLET is their --outlet, if set)",
    )


def run(args: argparse.Namespace, settings: "Settings") -> None:
    from affectstream.cli.demo_participant import STRENGTH, following
    from affectstream.stream.publish import publish
    from affectstream.stream.simulator.source import SimulatedSource

    if args.follow and args.speed != 1:
        raise UserError("A playlist plays in real time, so --follow cannot keep another speed. Drop --speed.")
    strength = STRENGTH if args.follow else 1.0
    source = SimulatedSource(
        args.day, args.seed, duration=args.duration, follow=bool(args.follow), strength=strength
    )
    emotions = (
        "feeling what a playlist shows" if args.follow else f"with its emotions on '{args.name}-markers'"
    )
    with (
        closing(source),
        suppress(KeyboardInterrupt),
        following(source, args.follow) if args.follow else nullcontext(),
    ):
        print(
            f"Streaming simulated EEG as '{args.name}'{' once a reader connects' if args.wait else ''}: "
            f"{len(source.info.channels)} channels at {source.info.sfreq:g} Hz, day {args.day}, "
            f"{emotions}. Ctrl-C stops it.",
            flush=True,
        )
        publish(source, args.name, speed=args.speed, wait=args.wait)
