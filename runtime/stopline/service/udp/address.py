"""HOST:PORT as users write it."""

import ipaddress
import socket
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlsplit

from stopline.errors import InputError

DEFAULT_ADDRESS = "127.0.0.1:4750"


@dataclass(frozen=True)
class Address:
    family: socket.AddressFamily
    place: tuple[Any, ...]  # as the socket module takes it

    @property
    def loopback(self) -> bool:
        return ipaddress.ip_address(self.place[0]).is_loopback

    def __str__(self) -> str:
        host, port = self.place[:2]
        return f"udp://[{host}]:{port}" if ":" in host else f"udp://{host}:{port}"


def resolve(text: str, option: str) -> Address:
    """Reads HOST:PORT, with or without udp:// before it. `option` names it in errors."""
    try:
        parts = urlsplit(text if "://" in text else f"udp://{text}")
        if parts.scheme != "udp" or not parts.hostname or parts.port is None or parts.path.strip("/"):
            raise ValueError(f"expected an address such as udp://{DEFAULT_ADDRESS}")
        found = socket.getaddrinfo(parts.hostname, parts.port, type=socket.SOCK_DGRAM)
    except (ValueError, socket.gaierror) as error:
        raise InputError(f"{option} {text}: {error}") from None
    family, _, _, _, place = min(found, key=lambda entry: entry[0])  # IPv4 first, so that both ends choose alike
    return Address(family, place)
