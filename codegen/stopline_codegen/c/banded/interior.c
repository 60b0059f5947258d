#include "interior.h"

#include <math.h>

#define MAX_ITERATIONS 80
#define COST_TOLERANCE 1e-7 /* relative */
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
    double **of_pairs[] = {&solver->s, &solver->z, &solver->ds, &solver->dz, &solver->aim};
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

/* Row r has the elastic pair e. */
#define FOR_EACH_ELASTIC(solver, r, e)                                                                                 \
    for (int r = (solver)->program.first_gap, e = (solver)->program.rows; e < (solver)->pairs; r++, e++)

static void start(interior_point *solver)
{
    const platoon_program *program = &solver->program;
    const int elastic = program->newton.problem->least_violation;
    const double product = elastic ? FIRST_ELASTIC_PRODUCT : FIRST_PRODUCT;
    double *s = solver->s, *z = solver->z, *residual = solver->residual;
    pack largest = {0};

    stopline_program_values(program, solver->points, residual);
    solver->pairs = program->rows + (elastic ? program->rows - program->first_gap : 0);
    for (int r = 0; r < program->rows; r += PACK_SIZE) {
        const int limit = r < program->first_gap;
        const pack value = PACK(residual + r), floor = pack_of(limit ? LIMIT_SLACK_FLOOR : POSITION_SLACK_FLOOR_M);
        const pack compliance = pack_of(limit ? LIMIT_COMPLIANCE : elastic ? 0 : POSITION_COMPLIANCE);
        const pack slack = pack_max(pack_max(value, -value), floor), multiplier = product / slack;
        PACK(s + r) = slack;
        PACK(z + r) = multiplier;
        PACK(solver->compliance + r) = compliance;
        PACK(residual + r) = value + compliance * multiplier - slack;
        largest = pack_max(largest, slack - value);
    }
    FOR_EACH_ELASTIC (solver, r, e) {
        z[e] = price(program, r) - z[r];
        s[e] = product / z[e];
        residual[r] += s[e];
    }
    solver->largest_residual = greater(pack_largest(largest), 1);
    solver->remaining = 1;
}

typedef struct {
    double gap;     /* sum of s * z */
    double penalty; /* what the rows' giving way costs */
    double excess;  /* of the cost over the Lagrangian */
} progress;

static progress measure(const interior_point *solver)
{
    const platoon_program *program = &solver->program;
    pack gap = {0}, yielded = {0}, off = {0};
    for (int r = 0; r < program->rows; r += PACK_SIZE) {
        const pack z = PACK(solver->z + r);
        gap += PACK(solver->s + r) * z;
        off += PACK(solver->residual + r) * z;
        yielded += PACK(solver->compliance + r) * z * z;
    }
    progress now = {.gap = pack_sum(gap), .penalty = solver->pairs > program->rows ? 0 : pack_sum(yielded) / 2};
    FOR_EACH_ELASTIC (solver, r, e) {
        now.gap += solver->s[e] * solver->z[e];
        now.penalty += solver->s[e] * price(program, r);
    }
    now.excess = now.gap + solver->remaining * pack_sum(off);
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
    FOR_EACH_ELASTIC (solver, r, e)
        solver->compliance[r] = ELASTIC_COMPLIANCE + solver->s[e] / solver->z[e];
    for (int r = 0; r < solver->program.rows; r += PACK_SIZE) {
        const pack z = PACK(solver->z + r), compliance = PACK(solver->compliance + r) + added_compliance;
        PACK(solver->stiffness + r) = z / (PACK(solver->s + r) + compliance * z);
    }
    stopline_program_factor(&solver->program, solver->stiffness);
}

/* The predictor aims s * z at zero. The corrector aims it at `centre`, less the predictor's second-order term. */
static inline pack aim_of(const interior_point *solver, int pair, int correcting, double centre)
{
    if (!correcting)
        return -PACK(solver->s + pair);
    return (centre - PACK(solver->ds + pair) * PACK(solver->dz + pair)) / PACK(solver->z + pair) -
           PACK(solver->s + pair);
}

typedef struct {
    pack fastest;   /* the largest relative fall of an s or a z */
    pack curvature; /* sum of ds * dz */
} direction;

static inline void set_direction(interior_point *solver, int pair, pack ds, pack dz, direction *sum)
{
    const pack s = PACK(solver->s + pair), z = PACK(solver->z + pair);
    PACK(solver->ds + pair) = ds;
    PACK(solver->dz + pair) = dz;
    sum->fastest = pack_max(sum->fastest, pack_max(-ds * z, -dz * s) / (s * z));
    sum->curvature += ds * dz;
}

/* The Newton direction that removes the residuals and makes ds + dz * s / z equal each pair's aim. */
static inline direction find_direction(interior_point *solver, int correcting, double centre)
{
    platoon_program *program = &solver->program;
    const int rows = program->rows, elastic_from = solver->pairs > rows ? program->first_gap : rows;
    const int to_elastic = rows - elastic_from;
    const double remaining = solver->remaining;
    double *aim = solver->aim, *shift = solver->shift, *pull = solver->pull;
    direction sum = {pack_of(1e-3), {0}};

    for (int r = 0; r < rows; r += PACK_SIZE) {
        pack own_shift = remaining * PACK(solver->residual + r);
        if (r >= elastic_from)
            own_shift += PACK(aim + r + to_elastic) = aim_of(solver, r + to_elastic, correcting, centre);
        const pack dz = PACK(solver->stiffness + r) * (aim_of(solver, r, correcting, centre) - own_shift);
        PACK(shift + r) = own_shift;
        PACK(solver->dz + r) = dz;
        PACK(pull + r) = PACK(solver->z + r) + dz;
    }
    stopline_program_force(program, solver->descent, pull, solver->force);
    stopline_newton_solve(&program->newton, solver->force, solver->step);
    stopline_program_apply(program, solver->step, solver->ds);
    for (int r = 0; r < rows; r += PACK_SIZE) {
        const pack moved = PACK(solver->ds + r), dz = PACK(solver->dz + r) - PACK(solver->stiffness + r) * moved;
        set_direction(solver, r, moved + PACK(shift + r) + PACK(solver->compliance + r) * dz, dz, &sum);
    }
    for (int e = rows; e < solver->pairs; e += PACK_SIZE) {
        const pack dz = -PACK(solver->dz + e - to_elastic);
        set_direction(solver, e, PACK(aim + e) - dz * PACK(solver->s + e) / PACK(solver->z + e), dz, &sum);
    }
    return sum;
}

static void advance(interior_point *solver, double length)
{
    const platoon_program *program = &solver->program;
    const int points = program->newton.problem->count * spline_points(program->newton.site);
    for (int j = 0; j < points; j++)
        solver->points[j] += length * solver->step[j];
    for (int r = 0; r < solver->pairs; r += PACK_SIZE) {
        PACK(solver->s + r) += length * PACK(solver->ds + r);
        PACK(solver->z + r) += length * PACK(solver->dz + r);
    }
    /* Recomputing the residuals would let the rounding of large positions into the stiff rows. */
    solver->remaining *= 1 - length;
}

static void iterate(interior_point *solver, double gap)
{
    factor(solver, 0);
    const direction predictor = find_direction(solver, 0, 0);
    const double length = lesser(1 / pack_largest(predictor.fastest), 1);
    const double left = clamped(1 - length + length * length * pack_sum(predictor.curvature) / gap, 0, 1);
    const direction corrector = find_direction(solver, 1, left * left * left * gap / solver->pairs);
    advance(solver, lesser(BOUNDARY_FRACTION / pack_largest(corrector.fastest), 1));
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
    for (int iteration = 0; iteration < MAX_ITERATIONS; iteration++, answer->iterations++) {
        const progress now = measure(solver);
        answer->cost = stopline_program_cost(program, solver->points, solver->descent) + now.penalty;
        if (!isfinite(answer->cost + now.gap))
            return STOPLINE_FAILED;
        const double tolerance = COST_TOLERANCE * (1 + answer->cost), lagrangian = answer->cost - now.excess;
        const int converged = now.gap < tolerance && solver->remaining * solver->largest_residual < ROW_TOLERANCE;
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
