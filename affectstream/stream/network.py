"""Tell liblsl where it may look for streams.

liblsl falls back to site-wide multicast, without an error, when it rejects its configuration. So a user's
file is checked here first, by liblsl's own rules.
"""

import ipaddress
import os
import threading
from collections.abc import Callable
from pathlib import Path

from affectstream.errors import UserError
from affectstream.text.decode import read_text

QUIET = "[log]\nlevel = -3\n"
# A run has six outlets, and the port of a closed one stays taken for a minute: hence the wide range.
_LOOPBACK = """\
[ports]
IPv6 = disable
PortRange = 256
AllowRandomPorts = 0
[multicast]
ResolveScope = machine
MachineAddresses = {127.0.0.1}
AddressesOverride = {127.0.0.1}
ListenAddress = 127.0.0.1
Interfaces = {127.0.0.1}
TTLOverride = 0
[lab]
KnownPeers = {127.0.0.1}
[tuning]
MulticastMinRTT = 0.1
"""
_USUAL_FILES = ("lsl_api.cfg", "~/lsl_api/lsl_api.cfg", "/etc/lsl_api/lsl_api.cfg")
_CHOICES = {
    "ports.IPv6": ("disable", "disabled", "allow", "allowed", "force", "forced"),
    "multicast.ResolveScope": ("machine", "link", "site", "organization", "global"),
    "log.level": tuple(str(level) for level in range(-3, 10)),
}

_lock = threading.Lock()
_network = "local"
_in_force: str | None = None  # what liblsl was given, once it has been
_forestalled = False  # liblsl had taken its settings before it was given ours


def configure_network(network: str) -> None:
    """Choose `local` or `lan`. liblsl is configured once, so call this before anything opens a stream."""
    global _network
    _network = network


def settle(give: Callable[[str], bool]) -> None:
    """Hand liblsl its configuration, the first time. `give` returns whether liblsl took it."""
    global _in_force, _forestalled
    with _lock:
        if _in_force is None:
            _forestalled = not give(liblsl_config())
            _in_force = _network
        elif _network != _in_force and not (os.environ.get("LSLAPICFG") or _forestalled):
            raise UserError(
                f"LSL was started with network = {_in_force!r}, and cannot change to {_network!r}.\n"
                "Restart Python, and use one network setting throughout."
            )


def caveats() -> list[str]:
    """Why the network setting is not obeyed, if it is not."""
    if os.environ.get("LSLAPICFG"):
        return [describe_reach()] if _network == "lan" else []
    return [describe_reach()] if _forestalled else []


def liblsl_config() -> str:
    """The text that liblsl is given."""
    path = _users_file()
    if path is None:
        return QUIET if _network == "lan" else _LOOPBACK + QUIET
    remedy = "Correct it, or unset LSLAPICFG." if os.environ.get("LSLAPICFG") else "Correct or remove it."
    if not path.is_file():
        raise UserError(f"LSLAPICFG names {path}, which is not a file.\n{remedy}")
    text = "\n".join(read_text(path).splitlines()) + "\n"
    if fault := _first_fault(text):
        raise UserError(f"{path}, {fault}, so LSL would ignore the file and search the network.\n{remedy}")
    return text


def describe_reach() -> str:
    """Where streams are looked for, and how to change that."""
    if os.environ.get("LSLAPICFG"):
        return f"LSL searches as LSLAPICFG ({_users_file()}) says; unset it for --network lan to take effect."
    if _forestalled:
        return (
            "This program used mne-lsl first, so LSL ignores the network setting and may announce "
            "our streams to other computers. Start affectstream first, or set LSLAPICFG."
        )
    if _network == "lan":
        return "LSL searches the local network; a firewall or a VPN can hide other computers."
    return "LSL searches this computer only; use --network lan for a stream from another one."


def _users_file() -> Path | None:
    if named := os.environ.get("LSLAPICFG"):
        return Path(named)
    usual = (Path(name).expanduser() for name in _USUAL_FILES if _network == "lan")
    return next((path for path in usual if path.is_file()), None)


def _first_fault(text: str) -> str | None:
    section = ""
    seen = set()
    for number, line in enumerate(text.splitlines(), 1):
        if line.startswith(";") or not line.strip():
            continue
        if line.startswith("[") and "]" in line:
            section = line[1 : line.index("]")]
            continue
        name, _, value = (part.strip() for part in line.partition("="))
        key = f"{section}.{name}"
        if line.startswith("[") or not name or not value:
            return f"line {number}: not `key = value`, a [section] or a comment that starts with ;"
        if key in seen:
            return f"line {number}: {name} is set twice"
        if not _is_valid(key, value):
            return f"line {number}: {name} cannot be {value!r}"
        seen.add(key)
    return None


def _is_valid(key: str, value: str) -> bool:
    if key == "multicast.Interfaces":
        try:
            for address in filter(None, map(str.strip, value.strip("{}").split(","))):
                ipaddress.ip_address(address)
        except ValueError:
            return False
    return value in _CHOICES.get(key, (value,))
