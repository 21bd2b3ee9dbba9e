"""Print the readout that `affectstream live` sends on LSL. This needs only pylsl.

python examples/receive_lsl.py [NAME]
"""

import sys

import pylsl

name = sys.argv[1] if len(sys.argv) > 1 else "affectstream"
found = pylsl.resolve_byprop("name", name, timeout=60)
if not found:
    sys.exit(f"There is no stream called {name}. Start `affectstream live` first.")
inlet = pylsl.StreamInlet(found[0])
classes = inlet.info().get_channel_labels()
while (probabilities := inlet.pull_sample(timeout=30)[0]) is not None:
    # Equal probabilities mean that the window gave no evidence.
    print({name: round(p, 2) for name, p in zip(classes, probabilities, strict=True)}, flush=True)
