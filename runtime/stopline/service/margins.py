"""The margins that real vehicles need. A site's own are zero unless set, which suits only an exact simulation."""

from dataclasses import replace

from stopline.errors import InputError
from stopline.site.checks import faults
from stopline.site.settings import Site

MARGIN_M = 1.5  # three standard deviations of 0.5 m noise
SPARE_GREEN_S = 1.0  # for a plan that comes 0.6 s late to a vehicle that lags it


def with_margins(site: Site) -> Site:
    """`site` with the default in place of each margin that it leaves at zero."""
    site = replace(site, margin_m=site.margin_m or MARGIN_M, spare_green_s=site.spare_green_s or SPARE_GREEN_S)
    for fault in faults(site):
        raise InputError(f"with a margin_m of {site.margin_m:g} for real vehicles, {fault}")
    return site
