"""Flags that say what a stream or a file does not say about itself."""

from argparse import ArgumentParser
from pathlib import Path

from affectstream.cli.flags import names, positive


def add_source(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("source").add_argument
    add("--stream", dest="source.stream", metavar="NAME", help="LSL stream, scan://HOST or curry://HOST")
    add("--markers", dest="source.markers", metavar="NAME", help="LSL marker stream")
    add(
        "--channels",
        dest="source.channels",
        type=names,
        metavar="A,B,...",
        help="labels, a layout or a file of labels",
    )
    add("--unit", dest="source.unit", metavar="UNIT", help="unit of the samples: uV, mV or V")
    add("--scale", dest="source.scale", type=positive, metavar="UV", help="microvolts per count")
    add("--sfreq", dest="source.sfreq", type=positive, metavar="HZ", help="the true sampling rate")
    add("--timeout", dest="source.timeout", type=positive, metavar="SECONDS", help="how long to look for it")


def add_files(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("files").add_argument
    add("--events", type=Path, metavar="TABLE", help="onset, duration and label of each clip")
    add("--cnt-bits", dest="files.cnt_bits", type=int, choices=[16, 32], help="sample width of a .cnt file")
    add_encoding(parser)


def add_encoding(parser: ArgumentParser) -> None:
    parser.add_argument("--encoding", dest="files.encoding", metavar="NAME", help="of tables, such as gbk")
