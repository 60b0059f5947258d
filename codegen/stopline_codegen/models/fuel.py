"""The double integrator, with a smoothed VT-CPFM fuel rate added to the paper's objective."""

from casadi import SX, sqrt

from stopline_codegen import Stage
from stopline_codegen.models import double_integrator
from stopline_codegen.models.drag import MASS_KG, resistance_n

COST_PER_ML = 10.0
SMOOTHING_KW = 1.0
SMOOTHING_MPS = 1.0


def fuel_ml_per_s(speed_mps: SX, accel_mps2: SX) -> SX:
    """The VT-CPFM rate with the paper's parameters, and its corner at zero power rounded off."""
    power_kw = (resistance_n(speed_mps) + 1.04 * MASS_KG * accel_mps2) * speed_mps / (1000 * 0.92)
    drive_kw = (power_kw + sqrt(power_kw**2 + SMOOTHING_KW**2)) / 2
    return 0.489 + 0.0429 * drive_kw + 0.001 * drive_kw**2


def stage_cost(stage: Stage) -> SX:
    # Over a fixed time, standing still burns least, so each metre lost costs the fuel that cruising would spend on it.
    # A metre gained costs the same: a credit for it would send every vehicle to top speed.
    cruise_ml_per_m = fuel_ml_per_s(stage.target_speed_mps, SX(0)) / stage.target_speed_mps
    astray_mps = sqrt((stage.speed_mps - stage.target_speed_mps) ** 2 + SMOOTHING_MPS**2) - SMOOTHING_MPS
    rate_ml_per_s = fuel_ml_per_s(stage.speed_mps, stage.accel_mps2) + cruise_ml_per_m * astray_mps
    return double_integrator.stage_cost(stage) + COST_PER_ML * rate_ml_per_s
