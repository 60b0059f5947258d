#include "spline.h"

#include <math.h>

spline_instant stopline_spline_instant(const stopline_site *site, double time_s, double tail_mps2)
{
    const double h = site->sample_s, past_s = time_s - horizon_s(site);
    if (past_s >= 0) {
        const spline_pair last = spline_ahead_by(site, past_s);
        return (spline_instant){.first = site->horizon - 1,
                                .position = {0, last.early, last.late},
                                .speed = {0, -1 / h, 1 / h},
                                .tail_m = tail_mps2 * past_s * past_s / 2,
                                .tail_mps = tail_mps2 * past_s,
                                .tail_mps2 = tail_mps2};
    }
    const int k = (int)clamped(time_s / h, 0, site->horizon - 1);
    const double part = time_s / h - k, rest = 1 - part;
    return (spline_instant){.first = k,
                            .position = {rest * rest / 2, 0.5 + part * rest, part * part / 2},
                            .speed = {-rest / h, (rest - part) / h, part / h},
                            .accel = {1 / (h * h), -2 / (h * h), 1 / (h * h)}};
}

double stopline_spline_drive(const stopline_site *site, double position_m, double speed_mps, double *accel_mps2,
                             double *c)
{
    const double h = site->sample_s, per_s = 1 / h;
    double largest_cut = 0, sum = 0;
    spline_start(site, position_m, speed_mps, c);
    for (int k = 0; k < site->horizon; k++) {
        const double wanted = accel_mps2[k];
        const double next_mps = clamped(speed_mps + h * clamped(wanted, -site->max_brake_mps2, site->max_accel_mps2), 0,
                                        site->max_speed_mps);
        accel_mps2[k] = clamped((next_mps - speed_mps) * per_s, -site->max_brake_mps2, site->max_accel_mps2);
        largest_cut = greater(largest_cut, fabs(wanted - accel_mps2[k]));
        sum += wanted;
        speed_mps = next_mps;
        c[k + 2] = c[k + 1] + h * speed_mps;
    }
    return isnan(sum) ? NAN : largest_cut;
}

void stopline_spline_brake(const stopline_site *site, double position_m, double speed_mps, double *c)
{
    const double h = site->sample_s;
    spline_start(site, position_m, speed_mps, c);
    for (int k = 1; k <= site->horizon; k++)
        c[k + 1] = c[k] + h * greater(speed_mps - k * h * site->max_brake_mps2, 0);
}

void stopline_spline_accelerations(const stopline_site *site, const double *c, double *accel_mps2)
{
    const double per_s2 = 1 / (site->sample_s * site->sample_s);
    for (int k = 0; k < site->horizon; k++)
        accel_mps2[k] = ((c[k + 2] - c[k + 1]) - (c[k + 1] - c[k])) * per_s2;
}
