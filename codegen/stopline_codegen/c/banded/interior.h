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
    double *points, *step;    /* control points */
    double *descent, *force;  /* free control points */
    double *s, *z, *ds, *dz;  /* pairs */
    double *target;           /* pairs: the change wanted of s * z */
    double *residual, *shift; /* rows: as it is, and with the elastic pair eliminated */
    double *compliance, *stiffness, *pull;
} interior_point;

void stopline_interior_carve(interior_point *solver, arena *memory, const stopline_site *site, int max_vehicles);

/* Solve the shaped program, starting from solver->points. Fills the answer but for its accelerations. */
stopline_status stopline_interior_solve(interior_point *solver, double cutoff, stopline_answer *answer);

#endif
