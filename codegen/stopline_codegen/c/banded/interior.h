/* Mehrotra's predictor-corrector interior-point method on a platoon's program. */
#ifndef STOPLINE_INTERIOR_H
#define STOPLINE_INTERIOR_H

#include "program.h"
#include "quadratic.h"

/* Each row has a slack s and a multiplier z. In a least-violation problem each gap and signal row has a second such
 * pair, stored behind the rows: the amount by which it is missed, and what its multiplier lacks of its price. */
typedef struct {
    platoon_program program;
    quadratic_cost cost;
    int pairs;
    double *points, *step;         /* over the control points */
    double *descent, *force;       /* over the free ones */
    double *s, *z, *ds, *dz, *aim; /* over the pairs; the rest is over the rows */
    double *residual;              /* at the start */
    double *shift;                 /* the residual now, with any elastic pair eliminated */
    double *compliance, *stiffness, *pull;
    double largest_residual, remaining; /* the share of the residuals that is left */
} interior_point;

void stopline_interior_carve(interior_point *solver, arena *memory, const stopline_site *site, int max_vehicles);

/* Solve the shaped program, starting from solver->points. Fills the answer but for its accelerations. */
stopline_status stopline_interior_solve(interior_point *solver, double cutoff, stopline_answer *answer);

#endif
