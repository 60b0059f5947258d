"""Where runs are carried out. Either way results come as they finish, and a run that dies takes no other along."""

import multiprocessing
import signal
import sys
from collections import deque
from collections.abc import Generator, Mapping
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import Any, cast

from stopline.errors import InputError
from stopline.files import shown
from stopline_hil.studies.running.jobs import Job, Result, execute, failure

CONNECT_TIMEOUT_S = 10.0

Finished = Generator[tuple[str, Result], None, None]


def run_locally(jobs: Mapping[str, Job], processes: int) -> Finished:
    """Each run has a process of its own, since one crash in a pool would fail all that the pool still holds."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([__name__])
    waiting = deque(jobs.items())
    running: dict[Connection, tuple[str, BaseProcess]] = {}
    try:
        while waiting or running:
            while waiting and len(running) < processes:
                key, job = waiting.popleft()
                reader, writer = context.Pipe(duplex=False)
                with writer:
                    started = context.Process(target=_work, args=(job, writer), daemon=True)
                    started.start()
                running[reader] = key, started
            for ready in cast(list[Connection], wait(running)):
                key, process = running.pop(ready)
                yield key, _collect(ready, process)
    finally:
        for reader, (_, process) in running.items():
            process.terminate()
            process.join()
            reader.close()


def _work(job: Job, writer: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the study to handle
    writer.send(execute(job))


def _collect(reader: Connection, process: BaseProcess) -> Result:
    with reader:
        try:
            return cast(Result, reader.recv())
        except (EOFError, OSError):
            process.join()
            return Result(error=f"its process died with status {process.exitcode}")
        finally:
            process.join()


def run_on_cluster(jobs: Mapping[str, Job], address: str) -> Finished:
    """The workers of the Dask scheduler at `address` need the same Stopline, with the solvers that the sites name."""
    import distributed  # only the cluster extra has it

    dask: Any = distributed  # which has few annotations
    try:
        client = dask.Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {shown(address)}: no Dask scheduler answers there: {error}") from None
    with client:
        if not client.nthreads():
            print(f"The scheduler at {address} has no workers yet; the runs wait for one.", file=sys.stderr)
        keys = {client.submit(execute, job, pure=False): key for key, job in jobs.items()}
        for future in dask.as_completed(keys, loop=client.loop):
            try:
                result = future.result()
            except Exception as error:  # the run killed its workers, or the cluster has gone
                result = failure(error)
            yield keys[future], result
