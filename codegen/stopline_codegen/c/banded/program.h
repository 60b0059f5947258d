/* A problem as a quadratic program in the control points: minimise f(c) subject to A c + constants >= 0.
 *
 * The rows lie in one array: braking, accelerating, standstill and top speed for each vehicle and sample, then each
 * gap rule, then the signal rows, then padding up to a multiple of four. */
#ifndef STOPLINE_PROGRAM_H
#define STOPLINE_PROGRAM_H

#include "newton.h"

typedef struct {
    newton_system newton;
    int unknowns;
    int first_gap, gaps_per_rule, first_signal, first_padding, rows;
    double *accel_stiffness, *speed_stiffness;
} platoon_program;

int stopline_program_max_rows(const stopline_site *site, int max_vehicles);
void stopline_program_carve(platoon_program *program, arena *memory, const stopline_site *site, int max_vehicles);
void stopline_program_shape(platoon_program *program, const stopline_problem *problem);

/* f(c), and its negative gradient in the free control points. */
double stopline_program_cost(const platoon_program *program, const double *points, double *descent);

/* rows = A c, and the same with the constants. */
void stopline_program_apply(const platoon_program *program, const double *points, double *rows);
void stopline_program_values(const platoon_program *program, const double *points, double *rows);

/* force = descent + A' multipliers */
void stopline_program_force(const platoon_program *program, const double *descent, const double *multipliers,
                            double *force);

/* Factor the Hessian of f plus A' diag(stiffness) A. */
void stopline_program_factor(platoon_program *program, const double *stiffness);

#endif
