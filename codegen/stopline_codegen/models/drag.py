"""The paper's car with drag and rolling resistance, and a modest engine. Its input is the wheel force per kilogram."""

from casadi import SX

from stopline_codegen import Stage

MASS_KG = 1487.0
POWER_W = 30e3
GRIP_MPS2 = 3.0


def resistance_n(speed_mps: SX) -> SX:
    """The resistance force of VT-CPFM on a level road, with the paper's parameters."""
    drag = 0.5 * 1.226 * 0.3 * 2.3 * speed_mps**2
    rolling = 1.75e-3 * MASS_KG * 9.8066 * (0.0328 * speed_mps + 4.575)
    return drag + rolling


def dynamics(speed_mps: SX, u: SX) -> SX:
    return u - resistance_n(speed_mps) / MASS_KG


def input_limits(speed_mps: SX) -> tuple[float, SX]:
    """Grip limits braking. Traction passes smoothly from the limit of grip to that of power."""
    return -GRIP_MPS2, (GRIP_MPS2**-4 + (MASS_KG * speed_mps / POWER_W) ** 4) ** -0.25


def stage_cost(stage: Stage) -> SX:
    """The paper's objective with the wheel force as u, so that coasting is free."""
    return stage.accel_weight * stage.u**2 + stage.speed_weight * (stage.end_speed_mps - stage.target_speed_mps) ** 2
