"""The three jobs as functions: `calibrate`, `label` and `live`."""
