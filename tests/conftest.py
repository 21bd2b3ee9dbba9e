"""Keeps LSL on loopback, and finds the real recordings."""

import os
import subprocess
import sys
import tempfile
import uuid
from pathlib import Path

import pytest
from hypothesis import settings

# Each test process has its own ports and session, so parallel runs do not see each other's streams.
# The range is wide because a closed outlet's port stays taken for a minute.
_FIRST_PORT = 17000 + os.getpid() % 58 * 260
_LOOPBACK = f"""\
[ports]
IPv6 = disable
MulticastPort = {_FIRST_PORT}
BasePort = {_FIRST_PORT + 1}
PortRange = 256
AllowRandomPorts = 0
[multicast]
ResolveScope = machine
MachineAddresses = {{127.0.0.1}}
AddressesOverride = {{127.0.0.1}}
ListenAddress = 127.0.0.1
Interfaces = {{127.0.0.1}}
TTLOverride = 0
[lab]
KnownPeers = {{127.0.0.1}}
SessionID = tests-{uuid.uuid4().hex}
[tuning]
MulticastMinRTT = 0.1
[log]
"""
_folder = tempfile.TemporaryDirectory(prefix="affectstream-tests-")
_config = Path(_folder.name, "loopback.cfg")
_config.write_text(_LOOPBACK + "level = -3\n", encoding="ascii")
os.environ["LSLAPICFG"] = str(_config)
os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
for _pool in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(_pool, "1")

pytest_plugins = ["tests.launching"]

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


def pytest_sessionstart():
    """liblsl falls back to multicast, silently, if it rejects a file. So see that it takes ours."""
    verbose = _config.with_name("verbose.cfg")
    verbose.write_text(_LOOPBACK + "level = 0\n", encoding="ascii")
    probe = subprocess.run(
        [sys.executable, "-c", "import pylsl; pylsl.protocol_version()"],
        env={**os.environ, "LSLAPICFG": str(verbose)},
        capture_output=True,
        text=True,
    )
    if f"Configuration loaded from {verbose}" not in probe.stderr:
        pytest.exit(f"liblsl did not load the loopback configuration:\n{probe.stderr}", returncode=1)


def pytest_unconfigure():
    _folder.cleanup()


@pytest.fixture(scope="session")
def data():
    folder = os.environ.get("AFFECTSTREAM_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs real recordings: set AFFECTSTREAM_TEST_DATA to their folder")
    return Path(folder)


@pytest.fixture
def stream_name():
    return f"test-{uuid.uuid4().hex[:8]}"


@pytest.fixture
def cli(capsys):
    """Run a command in this process: `code, out, err = cli("info", path)`."""
    from affectstream.cli.main import main

    def run(*words):
        try:
            code = main([str(word) for word in words])
        except SystemExit as exit_:
            code = exit_.code
        return code, *capsys.readouterr()

    return run
