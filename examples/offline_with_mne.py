"""Calibrate on one recording and label another, with MNE. Each `# %%` is a cell of a notebook.

    python examples/offline_with_mne.py DAY1 DAY2

DAY1 needs an annotation for each clip, whose text is its emotion.
"""

# %% Open both days. Any `mne.io.Raw` will do.
import sys

import mne

from affectstream.pipeline import calibrate, label
from affectstream.stream import read_recording

day1, day2 = (read_recording(path) for path in sys.argv[1:3])

# %% Mark what is bad in MNE's usual way. It is left out of the calibration.
day1.info["bads"] = [day1.ch_names[-1]]
day1.annotations.append(day1.first_time + 1.0, 2.0, "BAD_movement")

# %% Calibrate, and read the verdict before you go on.
calibration = calibrate(day1)
print(calibration.verdict)
calibration.plot().savefig("calibration.png")

# %% Label the second day, and say that its mix of emotions is not known.
session = label(calibration, day2, mix="unknown")
print(session.to_data_frame("clips")[["onset", "label"]])
session.plot().savefig("session.png")

# %% Put the labels on the recording, and cut it into epochs of each emotion.
day2.set_annotations(session.annotations())
events, names = mne.events_from_annotations(day2, chunk_duration=2.0, verbose="error")
epochs = mne.Epochs(day2, events, names, tmin=0, tmax=2, baseline=None, verbose="error")
print({str(name): len(epochs[name].events) for name in names})
