"""The service's hold on the optimiser's process, which may be late, hung, wrong or dead."""

import os
import subprocess
import time
from concurrent.futures import Future, ThreadPoolExecutor, wait
from multiprocessing.connection import Connection, Pipe

from stopline.errors import InputError
from stopline.service import worker
from stopline.service.host.logs import log
from stopline.service.worker import Answer, Question, Setup

START_S = 30.0  # a new process may take this long to load before it counts as hung
_RETRY_S = 2.0  # so that one that cannot start does not take the whole processor


class Optimiser:
    """No call waits past the time that it is given: a thread does all the reading and writing."""

    def __init__(self) -> None:
        self.restarts = 0
        self._pending: Future[Answer] | None = None
        self._started_s = self._hung_at_s = 0.0
        self._start()

    @property
    def pid(self) -> int:
        return self._process.pid

    def check(self, setup: Setup) -> None:
        """Load the solvers, and refuse a set-up that can never work. A crash or a hang is left to the guard."""
        answer = self.ask(Question(setup, fresh=True), time.monotonic() + START_S)
        if answer.failure in ("bad_setup", "error"):
            raise InputError(answer.detail)

    def ask(self, question: Question, deadline_s: float) -> Answer:
        self._revive()
        if self._pending and not wait([self._pending], question.due_s - time.monotonic()).done:
            return Answer(failure="late", detail="still at an earlier step")
        allowed_s = question.setup.site.budget_s + worker.HUNG_S + (0.0 if self._pending else START_S)
        self._hung_at_s = time.monotonic() + allowed_s
        self._pending = self._courier.submit(_exchange, self._connection, question)
        try:
            return self._pending.result(deadline_s - time.monotonic())
        except TimeoutError:
            return Answer(failure="late")

    def tend(self) -> None:
        """Between steps, have a process ready for the next one."""
        if time.monotonic() > self._started_s + _RETRY_S:
            self._revive()

    def _revive(self) -> None:
        """Replace a process that has died or hung."""
        pending = self._pending
        hung = pending and (
            pending.result().failure == "died" if pending.done() else time.monotonic() > self._hung_at_s
        )
        if hung or self._process.poll() is not None:
            self.close()
            log("optimiser_restarted", "warning", exit_status=self._process.returncode)
            self.restarts += 1
            self._start()

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        self._courier.shutdown()
        self._connection.close()

    def _start(self) -> None:
        self._connection, theirs = Pipe()
        with theirs:
            self._process = subprocess.Popen(
                worker.command(theirs.fileno()),
                pass_fds=[theirs.fileno()],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,  # acados prints there when a solve fails
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
                process_group=0,  # Ctrl-C is for the service, which then ends this process
            )
        self._courier = ThreadPoolExecutor(1, "optimiser")
        self._pending = None
        self._started_s = time.monotonic()


def _exchange(connection: Connection, question: Question) -> Answer:
    try:
        connection.send(question)
        answer: Answer = connection.recv()
    except Exception as error:  # after a fault in the C, even the bytes that come back may be garbage
        return Answer(failure="died", detail=repr(error))
    return answer
