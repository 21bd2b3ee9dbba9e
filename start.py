"""Set affectstream up in `.venv`, and run it. Needs nothing but Python.

python start.py demo     any affectstream command, with its flags
python start.py test     the tests; further words go to pytest
python start.py check    ruff, mypy and import-linter
python start.py bench    the benchmarks
"""

import hashlib
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PROGRAMS = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(PROGRAMS / "python")
OLDEST_PYTHON = (3, 11)
EXTRAS = {"test": "[test]", "check": "[test]", "bench": "[benchmarks]"}
QT_LIBRARIES = """
    fonts-dejavu-core libdbus-1-3 libegl1 libfontconfig1 libgl1 libpulse0 libva-drm2 libva2 libxcb-cursor0
    libxcb-icccm4 libxcb-image0 libxcb-keysyms1 libxcb-render-util0 libxcb-shape0 libxcb-xkb1
    libxkbcommon-x11-0 libxkbcommon0 libxrandr2
"""


def main(words: list[str]) -> int:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(f"affectstream needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    task = words[0] if words else "--help"
    install_debian_packages()
    install_project(EXTRAS.get(task, ""))
    signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C reaches the child too, which ends in its own time
    if task == "test":
        return subprocess.call([PYTHON, "-m", "pytest", "-n", "3", *words[1:]], cwd=ROOT)
    if task == "check":
        checks = (["ruff", "check"], ["ruff", "format", "--check"], ["mypy"], ["lint-imports"])
        return max(abs(subprocess.call([PROGRAMS / tool, *rest], cwd=ROOT)) for tool, *rest in checks)
    if task == "bench":
        return subprocess.call([PYTHON, "-m", "benchmarks", *words[1:]], cwd=ROOT)
    return subprocess.call([PYTHON, "-m", "affectstream", *words])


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
    try:
        if not shutil.which("pip", path=PROGRAMS):
            subprocess.check_call([sys.executable, "-m", "venv", VENV])
        subprocess.check_call(
            [PYTHON, "-m", "pip", "install", "--quiet", "--editable", f".{extras}"], cwd=ROOT
        )
    except subprocess.CalledProcessError:
        sys.exit("The installation failed; the cause is above. Put it right, and run the same command again.")
    stamp.touch()


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
