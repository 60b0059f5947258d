"""What a model's stage cost may depend on."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from casadi import SX


@dataclass(frozen=True)
class Stage:
    """One vehicle during one sample, as CasADi expressions."""

    speed_mps: "SX"  # in the middle of the sample
    end_speed_mps: "SX"
    accel_mps2: "SX"  # net, as the plan states it
    u: "SX"  # the input that gives this acceleration
    target_speed_mps: "SX"
    accel_weight: "SX"
    speed_weight: "SX"
