"""Set affectstream up in `.venv`, and run it. Needs nothing but Python.

python start.py demo     any affectstream command, with its flags
python start.py test     the tests; further words go to pytest
python start.py check    ruff, mypy and import-linter
python start.py docs     the manual, as a site in `site/`
python start.py bench    the benchmarks
"""

import hashlib
import os
import platform
import shutil
import signal
import subprocess
import sys
import sysconfig
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PROGRAMS = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(PROGRAMS / "python")
OLDEST_PYTHON, NEWEST_PYTHON = (3, 11), (3, 15)
OLDEST_GLIBC = (2, 28)
EXTRAS = {"test": "[test]", "check": "[test]", "docs": "[docs]", "bench": "[benchmarks]"}
# Built from source, these fail after minutes, with a compiler's message.
WHEELS_ONLY = "mne-lsl,numpy,scipy,scikit-learn,pydantic-core,matplotlib,pillow,h5py,antio"
QT_LIBRARIES = """
    fonts-dejavu-core libdbus-1-3 libegl1 libfontconfig1 libgl1 libpulse0 libva-drm2 libva2 libxcb-cursor0
    libxcb-icccm4 libxcb-image0 libxcb-keysyms1 libxcb-render-util0 libxcb-shape0 libxcb-xkb1
    libxkbcommon-x11-0 libxkbcommon0 libxrandr2
"""


def main(words: "list[str]") -> int:
    if problem := unsupported():
        sys.exit(problem)
    task = words[0] if words else "--help"
    install_debian_packages()
    install_project(EXTRAS.get(task, ""))
    signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C reaches the child too, which ends in its own time
    if task == "test":
        return subprocess.call(
            [PYTHON, "-m", "pytest", "-n", "3", "--dist", "loadgroup", *words[1:]], cwd=ROOT
        )
    if task == "check":
        checks = (["ruff", "check"], ["ruff", "format", "--check"], ["mypy"], ["lint-imports"])
        return max(abs(subprocess.call([PROGRAMS / tool, *rest], cwd=ROOT)) for tool, *rest in checks)
    if task == "docs":
        return subprocess.call([PYTHON, "-m", "mkdocs", "build", "--strict", *words[1:]], cwd=ROOT)
    if task == "bench":
        return subprocess.call([PYTHON, "-m", "benchmarks", *words[1:]], cwd=ROOT)
    return subprocess.call([PYTHON, "-m", "affectstream", *words])


def unsupported() -> str:
    """Say what to use instead, where mne-lsl or Qt has no wheel for this Python. Otherwise return ""."""
    build = sysconfig.get_platform()
    if sys.version_info < OLDEST_PYTHON:
        return f"affectstream needs Python 3.11 or later, and this is {platform.python_version()}."
    if platform.python_implementation() != "CPython" or sysconfig.get_config_var("Py_GIL_DISABLED"):
        return "Qt does not load in this kind of Python. Use the standard CPython, not a free-threaded one."
    if build.startswith("win") and build != "win-amd64":
        return (
            "mne-lsl has no wheel for 32-bit or ARM Python on Windows.\n"
            'Install the Python that python.org calls "Windows installer (64-bit)", on an ARM computer too.'
        )
    if build.startswith("macosx") and platform.machine() != "arm64":
        return (
            "mne-lsl has no wheel for Intel Macs. Use Windows, Linux or a Mac with Apple silicon.\n"
            "If this Mac has Apple silicon, this Python is an Intel build: install the one from python.org."
        )
    if build.startswith("linux"):
        library, version = platform.libc_ver()
        recent = library == "glibc" and tuple(map(int, version.split(".")[:2])) >= OLDEST_GLIBC
        if not recent or platform.machine() not in ("x86_64", "aarch64") or sys.maxsize < 2**32:
            return (
                "mne-lsl and Qt have no wheels for this Linux.\n"
                "Use a 64-bit system with glibc 2.28 or later, such as Ubuntu 22.04 or Debian 12."
            )
    return ""


def install_debian_packages() -> None:
    """Without them the product still runs, in the terminal, so a failure here is only reported."""
    if not (shutil.which("apt-get") and shutil.which("dpkg-query")):
        return
    wanted = QT_LIBRARIES.split() + ["python3-venv"] * (sys.base_prefix == "/usr")
    query = ["dpkg-query", "--show", "--showformat=${Package} ${db:Status-Status}\n", *wanted]
    states = subprocess.run(query, capture_output=True, text=True).stdout.splitlines()
    missing = [name for name in wanted if f"{name} installed" not in states]
    if not missing:
        return
    print("Installing system packages:", *missing, flush=True)
    apt = ["sudo"] * (os.geteuid() != 0) + ["env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]
    try:
        subprocess.call([*apt, "update"])
        subprocess.check_call([*apt, "install", "--yes", "--no-install-recommends", *missing])
    except (OSError, subprocess.CalledProcessError):
        print("That failed, so windows may not open. Have an administrator run: apt-get install", *missing)


def install_project(extras: str) -> None:
    """Install once, and again when `pyproject.toml` has changed or the folder has moved."""
    recipe = (ROOT / "pyproject.toml").read_bytes() + f"{ROOT}{extras}".encode()
    stamp = VENV / f"installed-{hashlib.sha256(recipe).hexdigest()[:16]}"
    if stamp.exists():
        return
    print(f"Installing affectstream{extras} into {VENV}. This takes a few minutes, once.", flush=True)
    if sys.version_info[:2] > NEWEST_PYTHON:
        print("This Python is newer than any that was tested. If pip fails, delete .venv and use 3.15.")
    pip = [PYTHON, "-m", "pip", "install", "--quiet", "--prefer-binary", "--only-binary", WHEELS_ONLY]
    try:
        if not shutil.which("pip", path=PROGRAMS):
            subprocess.check_call([sys.executable, "-m", "venv", VENV])
        subprocess.check_call([*pip, "--editable", f".{extras}"], cwd=ROOT)
    except subprocess.CalledProcessError:
        sys.exit("The installation failed; the cause is above. Put it right, and run the same command again.")
    stamp.touch()


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
