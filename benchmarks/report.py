"""Time, memory and size of the HTML report, from a short session to a very long or wide one."""

import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np

from affectstream.features.channels import SEED_CHANNELS
from affectstream.features.extractor import Window
from affectstream.live.status import Readout
from affectstream.recordings.source import SourceInfo
from affectstream.report.session import write_report
from affectstream.session import tables
from affectstream.session.manifest import Manifest, write_manifest
from affectstream.settings.schema import Settings

CLASSES = ("fear", "happy", "neutral", "sad")
CLIP = 120  # seconds
NUMBERED = tuple(f"E{number}" for number in range(1, 257))


def write_session(folder: Path, seconds: int, channels: tuple[str, ...]) -> None:
    """The tables of a live session, filled with random numbers."""
    rng = np.random.default_rng(0)
    source = SourceInfo("made up", 1000.0, channels, ("eeg",) * len(channels), "lsl", simulated=True)
    settings = Settings().model_dump(mode="json")
    details = {"channels": channels, "classes": CLASSES, "settings": settings, "simulated": True}
    write_manifest(Manifest(kind="live", status="finished", source=source, **details), folder)
    truths = rng.choice(CLASSES, seconds // CLIP).tolist()
    clips = [
        tables.SessionEvent(float(i * CLIP), CLIP, truth, "clip", i + 1) for i, truth in enumerate(truths)
    ]
    tables.write_session_events(folder, clips)
    with (folder / tables.READOUTS).open("wb") as readouts, (folder / tables.WINDOWS).open("wb") as windows:
        readouts.write(tables.readouts_header(CLASSES))
        windows.write(tables.windows_header(channels))
        for second, p in enumerate(rng.dirichlet(np.ones(len(CLASSES)), seconds - 3)):
            clip = second // CLIP
            state = (truths[clip], clip + 1, "aligned", False, ())
            readouts.write(tables.readout_line(Readout(second, 4, CLASSES[p.argmax()], tuple(p), *state)))
            if second % 4 == 0:
                entropy, faults = rng.normal(size=(5, len(channels))), np.zeros(len(channels), np.uint8)
                windows.write(
                    tables.window_line(
                        second, clip + 1, Window(0, 0, entropy.ravel(), entropy, faults, False)
                    )
                )


def main() -> None:
    print(f"{'hours':>6}{'channels':>10}{'CPU s':>8}{'peak MB':>9}{'page kB':>9}")
    for hours, channels in ((1, SEED_CHANNELS), (10, SEED_CHANNELS), (1, NUMBERED)):
        with tempfile.TemporaryDirectory() as folder:
            write_session(Path(folder), 3600 * hours, channels)
            began = time.process_time()
            size = write_report(folder).stat().st_size
            seconds = time.process_time() - began
            tracemalloc.start()
            write_report(folder)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
        print(f"{hours:6}{len(channels):10}{seconds:8.1f}{peak / 1e6:9.0f}{size / 1e3:9.0f}")


if __name__ == "__main__":
    main()
