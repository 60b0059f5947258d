"""Tells systemd that the service is ready, alive or stopping (sd_notify)."""

import contextlib
import os
import socket


def notify(message: str) -> None:
    """Does nothing outside systemd, and never waits."""
    if place := os.environ.get("NOTIFY_SOCKET"):
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as endpoint, contextlib.suppress(OSError):
            endpoint.setblocking(False)
            endpoint.sendto(message.encode(), "\0" + place[1:] if place.startswith("@") else place)
