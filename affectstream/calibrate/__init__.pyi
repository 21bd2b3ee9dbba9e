from .store import load_calibration as load_calibration
