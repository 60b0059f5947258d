"""The paper's vehicle: its input is its acceleration. A model file that leaves a function out gets the one here."""

from casadi import SX

from stopline_codegen import Stage


def dynamics(speed_mps: SX, u: SX) -> SX:
    """v' = f(v, u)."""
    return u


def stage_cost(stage: Stage) -> SX:
    """The paper's objective, per second."""
    return (
        stage.accel_weight * stage.accel_mps2**2
        + stage.speed_weight * (stage.end_speed_mps - stage.target_speed_mps) ** 2
    )
