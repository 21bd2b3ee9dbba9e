from .calibrating import calibrate as calibrate
from .labelling import label as label
from .options import Settings as Settings
from .reading_out import live as live
from .results import CalibrationResult as CalibrationResult
from .results import SessionResult as SessionResult
from .run import Run as Run
