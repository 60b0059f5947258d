/* The solver family for the double integrator with the quadratic cost. A short platoon goes to the dual method
 * first. The interior-point method takes all that is left, in a time that is linear in a long lane's length. */
#include <math.h>
#include <string.h>

#include "dual.h"
#include "interior.h"

#define MAX_VEHICLES 256

typedef struct {
    interior_point interior;
    dual_method dual;
} methods;

static void carve(methods *both, arena *memory, const stopline_site *site)
{
    stopline_interior_carve(&both->interior, memory, site, MAX_VEHICLES);
    stopline_dual_carve(&both->dual, memory, site);
}

static size_t bytes(const stopline_site *site)
{
    methods both;
    arena memory = arena_at(NULL);
    arena_take(&memory, 1, sizeof both);
    carve(&both, &memory, site);
    return arena_bytes(&memory);
}

static int open_workspace(void *workspace, const stopline_site *site)
{
    arena memory = arena_at(workspace);
    methods *both = arena_take(&memory, 1, sizeof *both);
    both->interior.program = (platoon_program){0};
    carve(both, &memory, site);
    stopline_dual_open(&both->dual, &both->interior.program, &both->interior.cost);
    return 1;
}

static void close_workspace(void *workspace)
{
    (void)workspace;
}

/* Each vehicle's best trajectory with no row at all. */
static void drive_freely(interior_point *solver, const stopline_problem *problem)
{
    const stopline_site *site = solver->program.newton.site;
    for (int i = 0; i < problem->count; i++) {
        double *c = solver->points + i * spline_points(site);
        double excess_mps = problem->speed_mps[i] - problem->target_speed_mps[i];
        spline_start(site, problem->position_m[i], problem->speed_mps[i], c);
        for (int k = 0; k < site->horizon; k++) {
            excess_mps *= solver->cost.carry[k];
            c[k + 2] = c[k + 1] + site->sample_s * (problem->target_speed_mps[i] + excess_mps);
        }
    }
}

static int meets_every_row(interior_point *solver)
{
    double *values = solver->residual;
    pack worst = {0};
    stopline_program_values(&solver->program, solver->points, values);
    for (int r = 0; r < solver->program.rows; r += PACK_SIZE)
        worst = pack_max(worst, -PACK(values + r));
    return pack_largest(worst) < 1e-9;
}

/* Slow a trajectory evenly until it meets a row that holds it back. */
static void hold_back(const stopline_site *site, const stopline_row *row, const spline_instant *at, double *c)
{
    const double over_m = spline_position(at, c) - row->position_m, run_m = spline_position(at, c) - c[1];
    if (over_m <= 0 || run_m <= 0)
        return;
    const double share = lesser(over_m / run_m, 1);
    for (int j = 2; j < spline_points(site); j++)
        c[j] -= lesser(share * (c[j] - c[1]), over_m);
}

/* A start that roughly keeps the signal and the gaps saves about one iteration in eight. */
static void fall_in_line(interior_point *solver, const stopline_problem *problem)
{
    const newton_system *newton = &solver->program.newton;
    const stopline_site *site = newton->site;
    const int points = spline_points(site);
    const double samples_apart = site->time_gap_s / site->sample_s;
    for (int i = 0; i < problem->count; i++) {
        double *c = solver->points + i * points;
        for (int r = 0; r < problem->row_count; r++)
            if (problem->rows[r].vehicle == i && problem->rows[r].sign < 0)
                hold_back(site, &problem->rows[r], &newton->instants[r], c);
        for (int j = 2; i > 0 && j < points; j++) {
            const double *ahead = c - points;
            c[j] = lesser(c[j], ahead[j] - problem->spacing_m[i] - samples_apart * (ahead[j] - ahead[j - 1]));
        }
    }
}

/* No plan within the limits costs more, so a lower bound above this proves that there is none. */
static double dearest_plan(const stopline_site *site, const stopline_problem *problem)
{
    const double accel_mps2 = greater(site->max_accel_mps2, site->max_brake_mps2);
    double rate = 0;
    for (int i = 0; i < problem->count; i++) {
        const double target_mps = problem->target_speed_mps[i];
        const double off_mps = greater(fabs(target_mps), site->max_speed_mps - target_mps);
        rate += site->accel_weight * accel_mps2 * accel_mps2 + site->speed_weight * off_mps * off_mps;
    }
    return rate * horizon_s(site);
}

static stopline_status solve(void *workspace, const stopline_problem *problem, stopline_answer *answer)
{
    methods *both = workspace;
    interior_point *solver = &both->interior;
    const stopline_site *site = solver->program.newton.site;
    const double dearest = problem->least_violation ? INFINITY : dearest_plan(site, problem);
    const double cutoff = lesser(problem->cutoff, dearest), *points = solver->points;
    stopline_status status = STOPLINE_FAILED;

    stopline_program_shape(&solver->program, problem);
    drive_freely(solver, problem);
    const double free_cost = stopline_program_cost(&solver->program, solver->points, solver->descent);
    if (problem->count <= DUAL_VEHICLES && !problem->least_violation) {
        status = stopline_dual_solve(&both->dual, solver->points, free_cost, cutoff, answer);
        points = both->dual.points;
    } else if (meets_every_row(solver)) {
        *answer = (stopline_answer){.cost = free_cost, .accel_mps2 = answer->accel_mps2};
        status = STOPLINE_SOLVED;
    }
    if (status == STOPLINE_FAILED) {
        fall_in_line(solver, problem);
        status = stopline_interior_solve(solver, cutoff, answer);
        points = solver->points;
    }
    for (int i = 0; status == STOPLINE_SOLVED && i < problem->count; i++)
        stopline_spline_accelerations(site, points + i * spline_points(site), answer->accel_mps2 + i * site->horizon);
    return status == STOPLINE_HOPELESS && dearest <= problem->cutoff ? STOPLINE_INFEASIBLE : status;
}

const stopline_family *stopline_banded(void)
{
    static const stopline_family family = {MAX_VEHICLES, 1, bytes, open_workspace, solve, close_workspace};
    return &family;
}
