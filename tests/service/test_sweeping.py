import gc
import sys

from stopline.service.host.sweeping import Sweeper


def test_freed_tuples_do_not_pile_up():
    gc.collect()
    sweeper, before = Sweeper(), sys.getallocatedblocks()
    for _ in range(300):
        for size in range(1, 20):
            tuple(number for number in range(size))  # made at one size and freed at another
        sweeper.after_step()
    assert sys.getallocatedblocks() - before < 1000
