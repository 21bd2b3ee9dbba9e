"""Flags that several commands share."""

import glob
import math
from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Iterable
from pathlib import Path


def positive(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 < value < math.inf:
        raise ArgumentTypeError(f"{text!r} is not a number above 0")
    return value


def names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def _lower_names(text: str) -> list[str]:
    return names(text.lower())


def add_out(parser: ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="a new folder for the results")


def add_run(parser: ArgumentParser) -> None:
    """For a command that records a live source."""
    parser.add_argument("--playlist", type=Path, metavar="FILE", help="present these stimuli")
    parser.add_argument(
        "--screen", dest="study.screen", type=int, metavar="N", help="the participant's screen"
    )
    parser.add_argument(
        "--headless", action="store_true", help="show the state in the terminal, not a window"
    )
    parser.add_argument("--duration", type=positive, metavar="SECONDS", help="stop after this much EEG")
    parser.add_argument("--resume", action="store_true", help="go on with the interrupted session in --out")
    parser.add_argument(
        "--outlet",
        default="affectstream",
        metavar="NAME",
        help="name of our LSL streams (default: affectstream)",
    )


def add_features(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("features").add_argument
    add(
        "--features",
        dest="features.kinds",
        type=_lower_names,
        metavar="A,B",
        help="de, psd, dasm, rasm, dcau",
    )
    add(
        "--bands",
        dest="features.bands",
        type=_lower_names,
        metavar="A,B",
        help="delta, theta, alpha, beta, gamma",
    )
    add("--exclude", dest="features.exclude", type=names, metavar="A,B", help="channels to leave out")


def add_decoder(parser: ArgumentParser) -> None:
    parser.add_argument(
        "calibrations", type=Path, nargs="+", metavar="CALIBRATION", help="the participant's, the newest last"
    )
    add = parser.add_argument_group("decoder").add_argument
    add(
        "--model",
        dest="decoder.model",
        metavar="NAME",
        help="default, ogssl, jcsfe, rsrrw, pcper, dgcnn, ...",
    )
    for flag, same, meaning in (
        ("--same-sitting", True, "the cap has stayed on since the calibration"),
        ("--new-sitting", False, "the cap was put on again; with neither flag, the decoder decides"),
    ):
        add(flag, dest="decoder.same_sitting", action="store_const", const=same, help=meaning)
    add(
        "--min-confidence",
        dest="decoder.min_confidence",
        type=float,
        metavar="P",
        help='below it: "uncertain"',
    )
    add("--prior", type=Path, nargs="+", default=[], metavar="DIR", help="other people's calibrations")


def expand(paths: Iterable[Path]) -> list[Path]:
    """Expand wildcards, which the shells of Windows leave to the program."""
    expanded: list[Path] = []
    for path in paths:
        matches = [] if path.exists() else sorted(glob.glob(str(path)))  # noqa: PTH207
        expanded += map(Path, matches) if matches else [path]
    return expanded
