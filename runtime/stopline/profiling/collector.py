"""Keep what a measurement holds in memory from slowing the steps that it times."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def records_set_aside() -> Iterator[Callable[[], None]]:
    """Hide from the garbage collector all that exists now, and again whenever the function given is called.

    One pass over a run's records takes longer than any step, and at the roadside there are none.
    """
    gc.collect()
    gc.freeze()
    try:
        yield gc.freeze
    finally:
        gc.unfreeze()
