"""`affectstream playlist`: write a playlist from a folder of clips, or check one."""

import argparse
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING

from affectstream.errors import UserError

if TYPE_CHECKING:
    from affectstream.settings.schema import Settings
    from affectstream.study.playlist import Playlist


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "path", type=Path, metavar="FOLDER|FILE", help="a folder with a subfolder per emotion, or a playlist"
    )
    parser.add_argument(
        "--out", type=Path, metavar="FILE", help=".toml or .csv to write (default: FOLDER/playlist.toml)"
    )


def run(args: argparse.Namespace, settings: "Settings") -> None:
    from affectstream.study.playlist import load_playlist, write_playlist

    path = args.path
    if not path.exists():
        raise UserError(f"{path} does not exist. Name a folder of clips, or a playlist.")
    if path.is_dir():
        path = args.out or path / "playlist.toml"
        for file in write_playlist(args.path, path):
            print(f"Left out, as it is not a clip in an emotion's subfolder: {file}")
        print(f"Wrote {path}. To check that every clip plays: affectstream playlist {path}")
    elif args.out:
        raise UserError(f"--out writes a playlist from a folder, but {path} is a file. Leave --out off.")
    playlist = load_playlist(path, settings.study, settings.files.encoding)
    if args.path.is_file() and any(stimulus.path for stimulus in playlist.stimuli):
        from affectstream.display.app import check_media

        playlist = playlist.with_lengths(check_media(playlist))
    _print_order(playlist)
    _print_advice(playlist, settings.features.window)


def _print_order(playlist: "Playlist") -> None:
    from affectstream.text.seconds import as_clock

    study, stimuli = playlist.study, playlist.stimuli
    width = max(map(len, playlist.labels))
    for position, one in enumerate(stimuli, 1):
        length = as_clock(one.duration) if one.duration else "whole"
        print(f"{position:3}  {one.label:{width}}  {one.kind:11}  {length:>5}  {one.name}")
    between = len(stimuli) * (study.cue + study.rating) + (len(stimuli) - 1) * study.interval
    seconds = study.baseline + between + sum(one.duration or 0 for one in stimuli)
    untimed = sum(one.duration is None for one in stimuli)
    print(f"Baseline {study.baseline:g} s, cue {study.cue:g} s, rating {study.rating:g} s.", end=" ")
    print(f"Shuffled with seed {study.seed}." if study.shuffle else "Not shuffled.")
    print(f"Length: up to {as_clock(seconds)}" + (f", plus the {untimed} played whole." if untimed else "."))


def _print_advice(playlist: "Playlist", window: float) -> None:
    counts = Counter(stimulus.label for stimulus in playlist.stimuli)
    print("Clips: " + ", ".join(f"{label} {counts[label]}" for label in playlist.labels) + ".")
    if len(counts) < 2:
        print("Note: a calibration needs at least two emotions.")
    elif single := [label for label in playlist.labels if counts[label] == 1]:
        print(f"Note: with one clip of {', '.join(single)}, a calibration cannot check itself. Add another.")
    if short := [one.name for one in playlist.stimuli if one.duration and one.duration < window]:
        print(f"Note: shorter than one {window:g} s window, so nothing is learned from: {', '.join(short)}.")
