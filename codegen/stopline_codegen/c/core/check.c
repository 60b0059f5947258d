#include "check.h"

#include <math.h>

double stopline_row_violation_m(const stopline_site *site, const stopline_row *row, const double *c)
{
    const spline_instant at = stopline_spline_instant(site, row->time_s, row->tail_mps2);
    return row->sign * (row->position_m - spline_position(&at, c));
}

double stopline_gap_violation_m(const stopline_lane *lane, int vehicle)
{
    const stopline_site *site = lane->site;
    const stopline_platoon *platoon = &lane->platoon;
    const double *c = lane_points(lane, vehicle);
    stopline_gap_rule rules[STOPLINE_MAX_GAP_RULES];
    const int rule_count = vehicle > 0 || platoon->leader_m ? stopline_gap_rules(site, rules) : 0;
    double worst_m = -INFINITY;
    for (int r = 0; r < rule_count; r++) {
        const spline_pair ahead = spline_ahead_by(site, rules[r].ahead_s), own = spline_ahead_by(site, rules[r].own_s);
        for (int k = 1; k <= site->horizon; k++) {
            const double ahead_m = vehicle > 0 ? spline_mix(ahead, c - spline_points(site) + k)
                                               : platoon->leader_m[k] + rules[r].ahead_s * platoon->leader_mps[k];
            const double spacing_m = k == 1 ? lane->first_spacing_m[vehicle] : lane->spacing_m[vehicle];
            worst_m = greater(worst_m, spacing_m - (ahead_m - spline_mix(own, c + k)));
        }
    }
    return worst_m;
}
