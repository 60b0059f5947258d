"""The room and the time that a site's vehicles need, given that each acceleration holds for a whole sample."""

import math

from stopline.site.settings import Phase, Site

_ROUNDING_M = 0.01


def stopping_distance_m(site: Site) -> float:
    """What a vehicle at top speed needs to stop, given that it may drive a whole sample before its first plan."""
    speed_mps, brake_mps2 = site.max_speed_mps, site.max_brake_mps2
    last_mps = speed_mps % (brake_mps2 * site.sample_s)  # lost gently, over the whole of the last sample
    braking_m = (speed_mps**2 - last_mps**2) / (2 * brake_mps2) + last_mps * site.sample_s / 2
    return speed_mps * site.sample_s + braking_m + site.margin_m + _ROUNDING_M


def starting_green_s(site: Site, phase: Phase) -> float:
    """The green in which a vehicle that stands at the line gets across it, and out of the box within the clearance."""
    across_m = 2 * site.margin_m
    needs_s = [0.0]
    if across_m + site.spare_green_s > 0:
        needs_s.append(_from_rest_s(site, across_m) + site.spare_green_s)
    if site.box_m > 0:
        needs_s.append(_from_rest_s(site, across_m + site.box_m) - phase.clearance_s)
    return max(needs_s)


def _from_rest_s(site: Site, distance_m: float) -> float:
    """Includes the wait for the next sample."""
    accel_mps2 = min(site.max_accel_mps2, site.max_speed_mps / site.sample_s)
    rising_m = min(distance_m + _ROUNDING_M, site.max_speed_mps**2 / (2 * accel_mps2))
    cruising_m = distance_m + _ROUNDING_M - rising_m
    return site.sample_s + math.sqrt(2 * rising_m / accel_mps2) + cruising_m / site.max_speed_mps
