"""The double integrator, with a smoothed VT-CPFM fuel rate added to the paper's objective."""

from casadi import SX, sqrt

from stopline_codegen import Stage
from stopline_codegen.models import double_integrator
from stopline_codegen.models.drag import MASS_KG, resistance_n

COST_PER_ML = 10.0
SMOOTHING_KW = 1.0


def fuel_ml_per_s(speed_mps: SX, accel_mps2: SX) -> SX:
    """The VT-CPFM rate with the paper's parameters, and its corner at zero power rounded off."""
    power_kw = (resistance_n(speed_mps) + 1.04 * MASS_KG * accel_mps2) * speed_mps / (1000 * 0.92)
    drive_kw = (power_kw + sqrt(power_kw**2 + SMOOTHING_KW**2)) / 2
    return 0.489 + 0.0429 * drive_kw + 0.001 * drive_kw**2


def stage_cost(stage: Stage) -> SX:
    # Over a fixed time, standing still burns least. Crediting each metre with the fuel that cruising would spend on
    # it makes this the fuel for a fixed distance.
    cruise_ml_per_m = fuel_ml_per_s(stage.target_speed_mps, SX(0)) / stage.target_speed_mps
    excess_ml_per_s = fuel_ml_per_s(stage.speed_mps, stage.accel_mps2) - cruise_ml_per_m * stage.speed_mps
    return double_integrator.stage_cost(stage) + COST_PER_ML * excess_ml_per_s
