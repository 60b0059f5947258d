"""The built-in sites, each with eight phases of one lane."""

from stopline.site.settings import Phase, Site

FIELD = Site()

PAPER = Site(
    preset="paper",
    name="paper",
    phases=tuple(Phase(number, max_green_s=25.0, yellow_s=0.0, red_s=2.0) for number in range(1, 9)),
    box_m=0.0,
    spacing_m=3.0,
    time_gap_s=0.0,
    skip_phases=False,
    lead_lag=False,
    rest_in_green=False,
    horizon=20,
    delay_weight=0.5,
    forecast_weight=1.5,
)

PRESETS = {"field": FIELD, "paper": PAPER}
