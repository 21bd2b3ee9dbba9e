"""What liblsl needs of the system. Windows does not say which library it missed."""

import ctypes
import sys

_VISUAL_CPP = ("MSVCP140.dll", "VCRUNTIME140.dll", "VCRUNTIME140_1.dll")


def missing_runtime() -> list[str]:
    """The parts of the Visual C++ runtime that Windows cannot load. Python brings all but MSVCP140.dll."""
    return [name for name in _VISUAL_CPP if sys.platform == "win32" and not _loads(name)]


def why_unloadable(error: Exception) -> str:
    """The cause and the remedy, for an error in loading liblsl."""
    if missing := missing_runtime():
        return (
            f"LSL needs the Visual C++ runtime, and this computer lacks {' and '.join(missing)}.\n"
            "Install the Microsoft Visual C++ Redistributable: https://aka.ms/vs/17/release/vc_redist.x64.exe"
        )
    runtime = " and the Visual C++ runtime (MSVCP140.dll)" if sys.platform == "win32" else ""
    return f"LSL's library cannot be loaded: {' '.join(str(error).split())}\nInstall mne-lsl{runtime} again."


def _loads(name: str) -> bool:
    try:
        ctypes.CDLL(name)
    except OSError:
        return False
    return True
