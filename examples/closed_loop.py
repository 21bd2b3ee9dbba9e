"""A stimulus script that reacts to the readout: each picture stays up until the participant feels its target.

    python examples/closed_loop.py CALIBRATION STREAM OUT EMOTION...

`draw` stands for your own frame. In PsychoPy it is `stimulus.draw()` and `window.flip()`.
"""

import sys
import time

from affectstream.pipeline import live

SURE = 0.7  # the probability at which a target counts as reached
LONGEST = 30.0  # seconds for each target


def draw(target: str, probability: float) -> None:
    time.sleep(1 / 60)


calibration, stream, out, *targets = sys.argv[1:]
with live(calibration, stream=stream, out=out, same_sitting=True, timeout=60) as run:
    for number, target in enumerate(targets, start=1):
        run.mark("start")
        began, probability = time.monotonic(), 0.0
        while probability < SURE and time.monotonic() - began < LONGEST and not run.finished:
            readout = run.latest  # never blocks
            # Until a whole window lies in this clip, the readout is still about the one before.
            if readout and readout.clip == number and not readout.artefact:
                probability = readout.probabilities[run.classes.index(target)]
            draw(target, probability)
        run.mark("end")
        print(target, "reached" if probability >= SURE else "not reached")
print(run.session)
