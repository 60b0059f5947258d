#include "quadratic.h"

#include <math.h>

/* Eliminating the speeds from the last to the first is the Riccati recursion. */
void stopline_quadratic_factor(quadratic_cost *cost, const stopline_site *site)
{
    const double h = site->sample_s, coupling = 2 * site->accel_weight / h, own = 2 * site->speed_weight * h;
    double to_go = 0;
    cost->horizon = site->horizon;
    for (int k = site->horizon - 1; k >= 0; k--) {
        const double pivot = coupling + own + to_go;
        cost->carry[k] = coupling / pivot;
        cost->scale[k] = h / sqrt(pivot);
        to_go = (own + to_go) * cost->carry[k];
    }
}

void stopline_quadratic_whiten(const quadratic_cost *cost, double *gradient)
{
    double in_speed = 0, carried = 0;
    for (int k = cost->horizon - 1; k >= 0; k--) {
        in_speed += gradient[k];
        carried += in_speed;
        gradient[k] = carried * cost->scale[k];
        carried *= cost->carry[k];
    }
}

/* Whitening, then its transpose. */
void stopline_quadratic_solve(const quadratic_cost *cost, double *gradient)
{
    double carried = 0, moved = 0;
    stopline_quadratic_whiten(cost, gradient);
    for (int k = 0; k < cost->horizon; k++) {
        carried = carried * cost->carry[k] + gradient[k] * cost->scale[k];
        gradient[k] = moved += carried;
    }
}
