"""The optimiser's process. It answers one question at a time, and ends when the service does."""

import pickle
import signal
import sys
import time
from dataclasses import dataclass, field
from multiprocessing.connection import Connection

from stopline.budget import WallBudget
from stopline.control.controller import make_controller
from stopline.errors import InputError
from stopline.messages import Observation, Plan
from stopline.service.host.sweeping import Sweeper
from stopline.site.settings import Site

HUNG_S = 5.0  # how long past its budget a step may run before the process is ended


@dataclass(frozen=True)
class Setup:
    """The arguments of `make_controller`."""

    site: Site
    controller: str = "optimal"
    solver: str | None = None
    threads: int = 1


@dataclass(frozen=True)
class Question:
    setup: Setup
    fresh: bool  # start from a new controller
    observation: Observation | None = None  # None only tries the set-up
    due_s: float = 0.0  # when the budget ends, on the steady clock that both processes read
    checkpoint: bool = False


@dataclass(frozen=True)
class Answer:
    plan: Plan | None = None
    failure: str | None = None  # late, died, error or bad_setup
    detail: str = ""
    fresh: bool = True  # the plan came from a new controller, as it also does after a restart
    cut_at: int | None = None
    stage_ms: dict[str, float] = field(default_factory=dict)
    memory: bytes | None = None  # the controller's, after the step, if a checkpoint was asked for


def main(descriptor: int) -> None:
    connection, controller, sweeper = Connection(descriptor), None, Sweeper()
    while True:
        try:
            question: Question = connection.recv()
        except (EOFError, OSError):
            return
        try:
            fresh = controller is None or question.fresh
            if controller is None or fresh:
                if controller is not None:
                    controller.close()
                controller, setup = None, question.setup
                controller = make_controller(setup.controller, setup.site, setup.solver, setup.threads)
            answer = Answer()
            if question.observation is not None:
                # The alarm's default action ends the process even inside C, and even if the service is gone.
                signal.setitimer(signal.ITIMER_REAL, question.setup.site.budget_s + HUNG_S)
                budget = WallBudget(question.due_s - time.monotonic())
                plan = controller.step(question.observation, budget)
                memory = pickle.dumps(controller.memory) if question.checkpoint else None
                answer = Answer(plan, fresh=fresh, cut_at=budget.cut_at, stage_ms=budget.stage_ms, memory=memory)
        except InputError as error:
            answer = Answer(failure="bad_setup", detail=str(error))
        except Exception as error:
            answer = Answer(failure="error", detail=repr(error))
        signal.setitimer(signal.ITIMER_REAL, 0)
        try:
            connection.send(answer)
        except OSError:
            return
        sweeper.after_step()


def command(descriptor: int) -> list[str]:
    # Not `-m`: the classes above must have the same names in both processes. -P keeps the working folder off the path.
    return [sys.executable, "-P", "-c", f"from {__name__} import main; main({descriptor})"]
