"""`affectstream doctor`: check this computer, and print what a bug report needs."""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from affectstream.cli.console import say_unused
from affectstream.cli.flags import positive
from affectstream.cli.source_flags import add_source

if TYPE_CHECKING:
    from affectstream.cli.checkup import Finding
    from affectstream.settings.schema import Settings

_WATCHED_SECONDS = 30.0
_STREAM_FLAGS = {
    "duration": "--duration",
    **{f"source.{key}": f"--{key}" for key in ("markers", "channels", "unit", "scale", "sfreq", "timeout")},
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder",
        nargs="?",
        type=Path,
        default=Path(),
        metavar="DIR",
        help="where recordings go (default: here)",
    )
    parser.add_argument(
        "--duration", type=positive, metavar="SECONDS", help="how long to watch --stream (default: 30)"
    )
    add_source(parser)


def run(args: argparse.Namespace, settings: "Settings") -> int:
    from affectstream.cli import checkup

    # The check of a stream is made to be pasted in public, and a path can name a user or a participant.
    watching = getattr(args, "source.stream") is not None
    hide = checkup.hide_paths if watching else lambda text, _: text
    if not watching:
        say_unused(args, _STREAM_FLAGS, "without --stream")
    for name, value in checkup.facts().items():
        print(f"{name:<15} {hide(value, args.folder)}")
    print()
    failed = False
    for name, (verdict, detail) in _findings(args, settings, watching):
        detail = hide(detail, args.folder).replace("\n", "\n" + " " * 19)
        print(f"{name:<10}{verdict:<9}{detail}", flush=True)
        failed |= verdict == "FAILED"
    return int(failed)


def _findings(
    args: argparse.Namespace, settings: "Settings", watching: bool
) -> Iterator[tuple[str, "Finding"]]:
    from affectstream.cli import checkup

    yield "LSL", checkup.check_lsl()
    yield "Qt", checkup.check_qt()
    yield "Video", checkup.check_video()
    yield "Disk", checkup.check_disk(args.folder)
    yield "Libraries", checkup.check_libraries()
    if watching:
        from affectstream.cli.stream_check import findings
        from affectstream.stream.watching import watch

        seconds = args.duration or _WATCHED_SECONDS
        print(f"\nWatching the stream for {seconds:g} s. Send some markers now.", flush=True)
        yield from findings(watch(settings.source, seconds))
