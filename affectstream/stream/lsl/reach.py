"""Where a configuration of liblsl says to look for streams. The defaults are liblsl's own."""

import ipaddress
from contextlib import suppress
from dataclasses import dataclass

from affectstream.stream.network import config_entries

# From the narrowest: each scope's hops, its IPv4 addresses and its IPv6 prefix.
_SCOPES = {
    "machine": (0, "127.0.0.1", None),
    "link": (1, "255.255.255.255, 224.0.0.1, 224.0.0.183", "FF02"),
    "site": (24, "239.255.172.215", "FF05"),
    "organization": (32, "", "FF08"),
    "global": (255, "", "FF0E"),
}
_IPV6_GROUP = "113D:6FDD:2C17:A643:FFE2:1BD1:3CD2"

Address = ipaddress.IPv4Address | ipaddress.IPv6Address


@dataclass(frozen=True)
class Reach:
    session: str
    shared_port: int  # on which every outlet of a computer listens
    ports: range  # of which each outlet has one of its own
    groups: tuple[Address, ...]  # asked on the shared port
    peers: tuple[str, ...]  # hosts that are asked on every port
    adapters: tuple[Address, ...]  # for multicast; empty for all
    hops: int
    versions: tuple[int, ...]  # of IP


def read_reach(config: str) -> Reach:
    entries = config_entries(config)

    def number(key: str, default: int) -> int:
        text = entries.get(key, "")
        return int(text) if text.isdecimal() and int(text) < 65536 else default

    def items(key: str, default: str = "") -> list[str]:
        return [item.strip() for item in entries.get(key, default).strip("{}").split(",") if item.strip()]

    groups: list[str] = []
    for scope, (_, addresses, prefix) in _SCOPES.items():
        groups += items(f"multicast.{scope.capitalize()}Addresses", addresses)
        if prefix:
            groups.append(f"{prefix}:{entries.get('multicast.IPv6MulticastGroup', _IPV6_GROUP)}")
        if scope == entries.get("multicast.ResolveScope", "site"):
            break
    ipv6 = entries.get("ports.IPv6", "allow")
    versions = (4,) if ipv6.startswith("disable") else (6,) if ipv6.startswith("force") else (4, 6)
    first = number("ports.BasePort", 16572)
    return Reach(
        session=entries.get("lab.SessionID", "default"),
        shared_port=number("ports.MulticastPort", 16571),
        ports=range(first, min(first + number("ports.PortRange", 32), 65536)),
        groups=_addresses(items("multicast.AddressesOverride") or groups, versions),
        peers=tuple(items("lab.KnownPeers")),
        adapters=_addresses(items("multicast.Interfaces"), (4, 6)),
        hops=min(number("multicast.TTLOverride", _SCOPES[scope][0]), 255),
        versions=versions,
    )


def _addresses(texts: list[str], versions: tuple[int, ...]) -> tuple[Address, ...]:
    addresses = []
    for text in texts:
        with suppress(ValueError):
            addresses.append(ipaddress.ip_address(text))
    return tuple(address for address in addresses if address.version in versions)
