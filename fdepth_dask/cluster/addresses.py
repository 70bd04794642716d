"""An address of this machine that other nodes can reach."""

import ipaddress
import socket
from collections.abc import Iterable, Iterator
from contextlib import suppress

import psutil


def is_loopback(host: str) -> bool:
    """A name that does not resolve is of as little use to other nodes."""
    try:
        return ipaddress.ip_address(socket.gethostbyname(host)).is_loopback
    except OSError:
        return True


def _candidates(peers: Iterable[str]) -> Iterator[str]:
    for peer in peers:
        with suppress(OSError), socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
            probe.connect((peer, 9))  # this only chooses a route, and sends nothing
            yield probe.getsockname()[0]
    states = psutil.net_if_stats()
    for name, addresses in psutil.net_if_addrs().items():
        if name in states and states[name].isup:
            yield from (found.address for found in addresses if found.family == socket.AF_INET)


def outward_address(peers: Iterable[str] = ()) -> str:
    """Our end of the route to one of the `peers`, else that of any network. Loopback if there is none."""
    return next((address for address in _candidates(peers) if not is_loopback(address)), "127.0.0.1")
