"""Requests to stop, turned into a KeyboardInterrupt at a moment when nothing is half done."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_REQUESTS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


@contextmanager
def ending_as_interrupt() -> Iterator[None]:
    """`kill` and a closed terminal act like Ctrl-C. A signal that is ignored, as under `nohup`, stays so."""
    with _replacing(signal.SIG_DFL, signal.default_int_handler):
        yield


@contextmanager
def uninterrupted() -> Iterator[None]:
    """An interrupt waits until the block has ended."""
    received = []
    with _replacing(signal.default_int_handler, lambda number, _: received.append(number)):
        yield
    if received:
        raise KeyboardInterrupt


@contextmanager
def _replacing(old: Callable[..., object] | signal.Handlers, new: Callable[..., object]) -> Iterator[None]:
    handles_signals = threading.current_thread() is threading.main_thread()
    numbers = [number for number in _REQUESTS if handles_signals and signal.getsignal(number) is old]
    try:
        for number in numbers:
            signal.signal(number, new)
        yield
    finally:
        for number in numbers:
            signal.signal(number, old)
