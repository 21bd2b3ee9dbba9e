"""Read out with a classifier of your own, and compare it with the default.

    python examples/own_classifier.py CALIBRATION RECORDING

Any scikit-learn classifier with `predict_proba` will do. affectstream gives it features that are already
aligned to the day, and gathers its votes over each clip.
"""

import sys

from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from affectstream.pipeline import label

calibration, recording = sys.argv[1:]
for model in ("default", LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")):
    session = label(calibration, recording, model=model)
    print(f"{model}: {session.summary()}")
