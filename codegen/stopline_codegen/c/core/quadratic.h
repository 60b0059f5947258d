/* The site's quadratic cost for one vehicle. Its Hessian H is the same for all, and tridiagonal in the speeds. */
#ifndef STOPLINE_QUADRATIC_H
#define STOPLINE_QUADRATIC_H

#include "spline.h"

typedef struct {
    int horizon;
    double carry[STOPLINE_MAX_HORIZON]; /* with no limits, v[k+1] - target = carry[k] * (v[k] - target) */
    double scale[STOPLINE_MAX_HORIZON];
} quadratic_cost;

void stopline_quadratic_factor(quadratic_cost *cost, const stopline_site *site);

/* Turn a gradient g in the free control points into y, in place, such that g1' inverse(H) g2 = y1' y2. */
void stopline_quadratic_whiten(const quadratic_cost *cost, double *gradient);

/* Replace a gradient g in the free control points by inverse(H) g. */
void stopline_quadratic_solve(const quadratic_cost *cost, double *gradient);

#endif
