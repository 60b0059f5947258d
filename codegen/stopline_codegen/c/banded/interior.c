#include "interior.h"

#include <math.h>

#define MAX_ITERATIONS 80
#define COST_TOLERANCE 1e-8 /* relative */
#define ROW_TOLERANCE 1e-8

/* Every row gives way by its compliance times its multiplier. That bounds the Newton matrix, and keeps solvable a
 * problem that has no interior or is infeasible by rounding, as a state on the last plan's constraints is. */
#define LIMIT_COMPLIANCE 1e-12
#define POSITION_COMPLIANCE 1e-9
#define ELASTIC_COMPLIANCE 1e-11
#define HESSIAN_COMPLIANCE 1e-8

/* The start: no slack is below its floor, and every s * z is the same. Tuned on recorded steps. */
#define LIMIT_SLACK_FLOOR 1.0
#define POSITION_SLACK_FLOOR_M 3.0
#define FIRST_PRODUCT 1.0
#define FIRST_ELASTIC_PRODUCT 300.0

#define BOUNDARY_FRACTION 0.998

/* Arrays a multiple of 4 KiB apart would contend for the same cache sets. */
#define STAGGER 40

void stopline_interior_carve(interior_point *solver, arena *memory, const stopline_site *site, int max_vehicles)
{
    const size_t rows = stopline_program_max_rows(site, max_vehicles), pairs = 2 * rows;
    const size_t points = (size_t)max_vehicles * spline_points(site);
    stopline_program_carve(&solver->program, memory, site, max_vehicles);
    stopline_quadratic_factor(&solver->cost, site);
    double **of_points[] = {&solver->points, &solver->step, &solver->descent, &solver->force};
    double **of_pairs[] = {&solver->s, &solver->z, &solver->ds, &solver->dz, &solver->target};
    double **of_rows[] = {&solver->residual, &solver->shift, &solver->compliance, &solver->stiffness, &solver->pull};
    for (size_t j = 0; j < sizeof of_points / sizeof *of_points; j++)
        *of_points[j] = arena_doubles(memory, points);
    for (size_t j = 0; j < sizeof of_pairs / sizeof *of_pairs; j++)
        *of_pairs[j] = arena_doubles(memory, pairs + STAGGER);
    for (size_t j = 0; j < sizeof of_rows / sizeof *of_rows; j++)
        *of_rows[j] = arena_doubles(memory, rows + STAGGER);
}

static inline double price(const platoon_program *program, int row)
{
    return row < program->first_signal ? STOPLINE_GAP_PRICE : STOPLINE_SIGNAL_PRICE;
}

static void start(interior_point *solver)
{
    const platoon_program *program = &solver->program;
    const int elastic = program->newton.problem->least_violation;
    const double product = elastic ? FIRST_ELASTIC_PRODUCT : FIRST_PRODUCT;
    double *s = solver->s, *z = solver->z, *residual = solver->residual;

    stopline_program_values(program, solver->points, residual);
    solver->pairs = program->rows + (elastic ? program->rows - program->first_gap : 0);
    for (int r = 0; r < program->rows; r++) {
        solver->compliance[r] = r < program->first_gap ? LIMIT_COMPLIANCE : POSITION_COMPLIANCE;
        s[r] = greater(fabs(residual[r]), r < program->first_gap ? LIMIT_SLACK_FLOOR : POSITION_SLACK_FLOOR_M);
        z[r] = product / s[r];
        residual[r] += solver->compliance[r] * z[r] - s[r];
    }
    for (int r = program->first_gap, e = program->rows; e < solver->pairs; r++, e++) {
        z[e] = price(program, r) - z[r];
        s[e] = product / z[e];
        residual[r] += s[e] - solver->compliance[r] * z[r];
    }
}

typedef struct {
    double gap;      /* sum of s * z */
    double residual; /* the largest */
    double penalty;  /* what the rows' giving way costs */
    double slack;    /* cost less Lagrangian */
} progress;

static progress measure(const interior_point *solver)
{
    const platoon_program *program = &solver->program;
    const int elastic = solver->pairs > program->rows;
    quad gap = {0}, residual = {0}, yielded = {0}, off = {0};
    for (int r = 0; r < program->rows; r += 4) {
        const quad z = QUAD(solver->z + r), own = QUAD(solver->residual + r);
        gap += QUAD(solver->s + r) * z;
        off += own * z;
        residual = quad_max(residual, own * own);
        if (!elastic)
            yielded += QUAD(solver->compliance + r) * z * z;
    }
    progress now = {quad_sum(gap), sqrt(quad_largest(residual)), quad_sum(yielded) / 2, 0};
    for (int r = program->first_gap, e = program->rows; e < solver->pairs; r++, e++) {
        now.gap += solver->s[e] * solver->z[e];
        now.penalty += solver->s[e] * price(program, r);
    }
    now.slack = now.gap + quad_sum(off);
    return now;
}

/* How far the Lagrangian lies above its minimum over the control points, which is a lower bound on the cost. */
static double dual_shortfall(interior_point *solver)
{
    const platoon_program *program = &solver->program;
    double squares = 0;
    stopline_program_force(program, solver->descent, solver->z, solver->force);
    for (int at = 0; at < program->unknowns; at += solver->cost.horizon)
        stopline_quadratic_whiten(&solver->cost, solver->force + at);
    for (int j = 0; j < program->unknowns; j++)
        squares += solver->force[j] * solver->force[j];
    return squares / 2;
}

static void factor(interior_point *solver, double added_compliance)
{
    const platoon_program *program = &solver->program;
    for (int r = program->first_gap, e = program->rows; e < solver->pairs; r++, e++)
        solver->compliance[r] = ELASTIC_COMPLIANCE + solver->s[e] / solver->z[e];
    for (int r = 0; r < program->rows; r += 4) {
        const quad z = QUAD(solver->z + r);
        QUAD(solver->stiffness + r) = z / (QUAD(solver->s + r) + (QUAD(solver->compliance + r) + added_compliance) * z);
    }
    stopline_program_factor(&solver->program, solver->stiffness);
}

/* The Newton direction that changes each s * z by its target and removes the residuals. */
static void find_direction(interior_point *solver)
{
    platoon_program *program = &solver->program;
    const int rows = program->rows, pairs = solver->pairs;
    double *s = solver->s, *z = solver->z, *ds = solver->ds, *dz = solver->dz, *target = solver->target;
    double *pull = solver->pull, *stiffness = solver->stiffness, *compliance = solver->compliance;
    const double *shift = solver->residual;

    if (pairs > rows) {
        for (int r = 0; r < rows; r++)
            solver->shift[r] = solver->residual[r];
        for (int r = program->first_gap, e = rows; e < pairs; r++, e++)
            solver->shift[r] += target[e] / z[e];
        shift = solver->shift;
    }
    for (int r = 0; r < rows; r += 4) {
        QUAD(dz + r) = QUAD(stiffness + r) * (QUAD(target + r) / QUAD(z + r) - QUAD(shift + r));
        QUAD(pull + r) = QUAD(z + r) + QUAD(dz + r);
    }
    stopline_program_force(program, solver->descent, pull, solver->force);
    stopline_newton_solve(&program->newton, solver->force, solver->step);
    stopline_program_apply(program, solver->step, ds);
    for (int r = 0; r < rows; r += 4) {
        QUAD(dz + r) -= QUAD(stiffness + r) * QUAD(ds + r);
        QUAD(ds + r) += QUAD(shift + r) + QUAD(compliance + r) * QUAD(dz + r);
    }
    for (int r = program->first_gap, e = rows; e < pairs; r++, e++) {
        dz[e] = -dz[r];
        ds[e] = (target[e] - s[e] * dz[e]) / z[e];
    }
}

/* The step at which the first s or z would reach zero, and the sum of ds * dz. */
static double longest_step(const interior_point *solver, double *curvature)
{
    quad fastest = {1e-3, 1e-3, 1e-3, 1e-3}, sum = {0};
    for (int r = 0; r < solver->pairs; r += 4) {
        const quad s = QUAD(solver->s + r), z = QUAD(solver->z + r), ds = QUAD(solver->ds + r),
                   dz = QUAD(solver->dz + r);
        fastest = quad_max(fastest, quad_max(-ds * z, -dz * s) / (s * z));
        sum += ds * dz;
    }
    *curvature = quad_sum(sum);
    return 1 / quad_largest(fastest);
}

static void advance(interior_point *solver, double length)
{
    const platoon_program *program = &solver->program;
    const int points = program->newton.problem->count * spline_points(program->newton.site);
    for (int j = 0; j < points; j++)
        solver->points[j] += length * solver->step[j];
    for (int r = 0; r < solver->pairs; r += 4) {
        QUAD(solver->s + r) += length * QUAD(solver->ds + r);
        QUAD(solver->z + r) += length * QUAD(solver->dz + r);
    }
    /* Recomputing the residuals would let the rounding of large positions into the stiff rows. */
    for (int r = 0; r < program->rows; r += 4)
        QUAD(solver->residual + r) *= 1 - length;
}

/* Predict with no centring, then aim at the centre that the prediction suggests, with its second-order term. */
static void iterate(interior_point *solver, double gap)
{
    double curvature;
    factor(solver, 0);
    for (int r = 0; r < solver->pairs; r += 4)
        QUAD(solver->target + r) = -QUAD(solver->s + r) * QUAD(solver->z + r);
    find_direction(solver);
    const double predicted = lesser(longest_step(solver, &curvature), 1);
    const double left = clamped(1 - predicted + predicted * predicted * curvature / gap, 0, 1);
    const double centre = left * left * left * gap / solver->pairs;
    for (int r = 0; r < solver->pairs; r += 4)
        QUAD(solver->target + r) += centre - QUAD(solver->ds + r) * QUAD(solver->dz + r);
    find_direction(solver);
    advance(solver, lesser(BOUNDARY_FRACTION * longest_step(solver, &curvature), 1));
}

/* The last factorisation is one iterate old, and so stiff that the Hessian would drown in rounding. Make a new one. */
static void differentiate(interior_point *solver, stopline_answer *answer)
{
    platoon_program *program = &solver->program;
    int binding = 0;
    for (int r = 0; r < program->newton.problem->row_count; r++) {
        answer->multiplier[r] = solver->z[program->first_signal + r];
        binding |= answer->multiplier[r] >= STOPLINE_SLACK_MULTIPLIER;
    }
    if (binding)
        factor(solver, HESSIAN_COMPLIANCE);
    stopline_newton_hessian(&program->newton, solver->stiffness + program->first_signal, solver->points, answer);
}

stopline_status stopline_interior_solve(interior_point *solver, double cutoff, stopline_answer *answer)
{
    platoon_program *program = &solver->program;
    start(solver);
    for (answer->iterations = 0; answer->iterations < MAX_ITERATIONS; answer->iterations++) {
        const progress now = measure(solver);
        answer->cost = stopline_program_cost(program, solver->points, solver->descent) + now.penalty;
        if (!isfinite(answer->cost + now.gap))
            return STOPLINE_FAILED;
        const double tolerance = COST_TOLERANCE * (1 + answer->cost), lagrangian = answer->cost - now.slack;
        const int converged = now.gap < tolerance && now.residual < ROW_TOLERANCE;
        if (converged || lagrangian > cutoff) {
            const double shortfall = dual_shortfall(solver);
            if (converged && shortfall < 10 * tolerance) {
                differentiate(solver, answer);
                return STOPLINE_SOLVED;
            }
            if (lagrangian - shortfall > cutoff)
                return STOPLINE_HOPELESS;
        }
        iterate(solver, now.gap);
    }
    return STOPLINE_FAILED;
}
