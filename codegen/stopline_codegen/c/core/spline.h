/* A trajectory as a quadratic B-spline: horizon + 2 control points c, of which the state fixes the first two.
 *
 *     p[k] = (c[k] + c[k+1]) / 2      v[k] = (c[k+1] - c[k]) / sample      u[k] = (v[k+1] - v[k]) / sample
 */
#ifndef STOPLINE_SPLINE_H
#define STOPLINE_SPLINE_H

#include "family.h"

#define STOPLINE_MAX_HORIZON 128

/* fmin and fmax are library calls, because of what they promise about NaN. */
static inline double lesser(double a, double b)
{
    return a < b ? a : b;
}

static inline double greater(double a, double b)
{
    return a > b ? a : b;
}

static inline double clamped(double value, double low, double high)
{
    return lesser(greater(value, low), high);
}

static inline int spline_points(const stopline_site *site)
{
    return site->horizon + 2;
}

static inline double horizon_s(const stopline_site *site)
{
    return site->horizon * site->sample_s;
}

static inline void spline_start(const stopline_site *site, double position_m, double speed_mps, double *c)
{
    c[0] = position_m - speed_mps * site->sample_s / 2;
    c[1] = position_m + speed_mps * site->sample_s / 2;
}

/* The weights of c[k] and c[k+1] in p[k] + lead_s * v[k]. */
typedef struct {
    double early, late;
} spline_pair;

static inline spline_pair spline_ahead_by(const stopline_site *site, double lead_s)
{
    return (spline_pair){0.5 - lead_s / site->sample_s, 0.5 + lead_s / site->sample_s};
}

static inline double spline_mix(spline_pair weights, const double *c)
{
    return weights.early * c[0] + weights.late * c[1];
}

/* The motion at one instant, as weights of three control points and, past the horizon, a part that is fixed. */
typedef struct {
    int first;
    double position[3], speed[3], accel[3];
    double tail_m, tail_mps, tail_mps2;
} spline_instant;

spline_instant stopline_spline_instant(const stopline_site *site, double time_s, double tail_mps2);

static inline double spline_dot(const double weights[3], const double *c)
{
    return weights[0] * c[0] + weights[1] * c[1] + weights[2] * c[2];
}

static inline double spline_position(const spline_instant *at, const double *c)
{
    return spline_dot(at->position, c + at->first) + at->tail_m;
}

static inline double spline_speed(const spline_instant *at, const double *c)
{
    return spline_dot(at->speed, c + at->first) + at->tail_mps;
}

static inline double spline_accel(const spline_instant *at, const double *c)
{
    return spline_dot(at->accel, c + at->first) + at->tail_mps2;
}

/* Integrate accelerations, each cut to the site's limits in place. Returns the largest cut, or NaN if it met one. */
double stopline_spline_drive(const stopline_site *site, double position_m, double speed_mps, double *accel_mps2,
                             double *c);

/* The trajectory that brakes as hard as the limits allow. No other is behind it at any time. */
void stopline_spline_brake(const stopline_site *site, double position_m, double speed_mps, double *c);

void stopline_spline_accelerations(const stopline_site *site, const double *c, double *accel_mps2);

#endif
