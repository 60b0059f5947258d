#include "sensitivity.h"

#include <string.h>

#include "newton.h"

static double *carve(newton_system *system, arena *memory, const stopline_site *site, int vehicles)
{
    stopline_newton_carve(system, memory, site, vehicles);
    return arena_doubles(memory, (size_t)vehicles * spline_points(site));
}

size_t stopline_sensitivity_bytes(const stopline_site *site, int max_vehicles)
{
    newton_system system;
    arena memory = arena_at(NULL);
    carve(&system, &memory, site, max_vehicles);
    return arena_bytes(&memory);
}

void stopline_sensitivity(void *memory, const stopline_site *site, const stopline_problem *problem,
                          const stopline_stiffness *stiffness, stopline_answer *answer)
{
    newton_system system;
    arena scratch = arena_at(memory);
    double *points = carve(&system, &scratch, site, problem->count);
    for (int i = 0; i < problem->count; i++) {
        double accel_mps2[STOPLINE_MAX_HORIZON];
        memcpy(accel_mps2, answer->accel_mps2 + i * site->horizon, site->horizon * sizeof(double));
        stopline_spline_drive(site, problem->position_m[i], problem->speed_mps[i], accel_mps2,
                              points + i * spline_points(site));
    }
    stopline_newton_shape(&system, problem);
    stopline_newton_factor(&system, stiffness);
    stopline_newton_hessian(&system, stiffness->row, points, answer);
}
