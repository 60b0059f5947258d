from dataclasses import replace

from stopline_hil.runs.baseline import best_cycle_s
from support.runs import SITE


def test_cycle_is_the_shortest_for_light_traffic_and_grows_with_demand():
    cycles_s = [best_cycle_s(SITE, {2: flow_vph, 4: flow_vph}) for flow_vph in (50, 600, 800, 2000)]
    assert cycles_s[0] == 2 * (6 + 5)
    assert cycles_s[0] < cycles_s[1] < cycles_s[2] < cycles_s[3]
    assert cycles_s[3] == 2 * (40 + 5)


def test_greens_that_the_site_sets_fix_the_cycle():
    site = replace(SITE, phases=tuple(replace(phase, fixed_green_s=20.0) for phase in SITE.phases))
    assert best_cycle_s(site, {2: 50, 4: 50}) == 2 * (20 + 5)
