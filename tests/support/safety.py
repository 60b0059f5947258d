"""A lamp-by-lamp check of signal output, written apart from the guard's own rules."""

from stopline.messages import Schedule
from stopline.site.settings import Site

SLACK_S = 1e-3


def signal_faults(site: Site, shown: Schedule, until_s: float) -> list[str]:
    faults = []
    for green in shown:
        phase = site.phase(green.phase)
        least_s = max(phase.min_green_s, green.walk * (phase.walk_s + phase.pedestrian_clear_s))
        if green.end_s < until_s and green.end_s - green.start_s < least_s - SLACK_S:
            faults.append(f"short {green}")
        for other in shown:
            same_ring = (green.phase <= 4) == (other.phase <= 4)
            same_side = (green.phase in (1, 2, 5, 6)) == (other.phase in (1, 2, 5, 6))
            too_soon = green.start_s <= other.start_s < green.end_s + phase.yellow_s + phase.red_s - SLACK_S
            if other is not green and (same_ring or not same_side) and too_soon:
                faults.append(f"{other} too soon after {green}")
    return faults
