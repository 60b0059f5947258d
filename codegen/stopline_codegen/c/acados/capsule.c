#include "capsule.h"

#include <math.h>
#include <string.h>

#include "acados/ocp_nlp/ocp_nlp_sqp_rti.h"
#include "generated/bank.h"
#include "generated/solvers.h"
#include "soft_rows.h"

#define FAR_M 1e5 /* an upper side that no soft row reaches */
#define MOST_STIFFNESS 1e9
#define PADDING_SPEED_MPS 1.0

enum { PREPARE = 1, FEED_BACK = 2 }; /* the two halves of an SQP_RTI step */

/* Where a stage keeps what. Its unknowns are [a, p, v, lower slacks, upper slacks]. Its inequalities are the lower
 * sides of [a, x, soft rows, input limits], then their upper sides, then the bounds on the slacks. The soft rows are
 * the gaps, rule by rule, then the signal rows, and use only their lower sides. */
typedef struct {
    int position, speed, slack;                       /* unknowns */
    int speed_bound, soft, input, sides, slack_bound; /* inequalities */
    int signal, soft_count;                           /* within the soft rows */
} layout;

static layout layout_of(const stopline_capsule *capsule, int stage)
{
    const int size = capsule->size, last = stage == capsule->site->horizon;
    layout at = {.position = last ? 0 : size, .signal = STOPLINE_MAX_GAP_RULES * size};
    at.soft_count = last ? 0 : at.signal + STOPLINE_MAX_ROWS;
    at.speed = at.position + size;
    at.slack = at.speed + size;
    at.speed_bound = stage == 0 ? 2 * size : at.position; /* stage 0 bounds all of x, to its observed value */
    at.soft = at.speed_bound + size;
    at.input = at.soft + at.soft_count;
    at.sides = at.input + (BANK_HAS_INPUT_LIMITS && !last ? size : 0);
    at.slack_bound = 2 * at.sides;
    return at;
}

static ocp_nlp_memory *memory_of(const stopline_capsule *capsule)
{
    return ((ocp_nlp_sqp_rti_memory *)capsule->solver->mem)->nlp_mem;
}

static void set_rows(stopline_capsule *capsule, int stage, const char *field, double *values)
{
    ocp_nlp_constraints_model_set(capsule->config, capsule->dims, capsule->in, stage, field, values);
}

static void set_cost(stopline_capsule *capsule, int stage, const char *field, double *values)
{
    ocp_nlp_cost_model_set(capsule->config, capsule->dims, capsule->in, stage, field, values);
}

static void set_option(stopline_capsule *capsule, const char *field, void *value)
{
    ocp_nlp_solver_opts_set(capsule->config, capsule->options, field, value);
}

static double *filled(double *values, int count, double value)
{
    for (int i = 0; i < count; i++)
        values[i] = value;
    return values;
}

/* ---- Start-up ---- */

#define DEFINE_CLASS(n)                                                                         \
    static int set_parameters_##n(void *state, int stage, double *values, int count)            \
    {                                                                                           \
        return platoon_##n##_acados_update_params(state, stage, values, count);                 \
    }                                                                                           \
    static void destroy_##n(void *state)                                                        \
    {                                                                                           \
        platoon_##n##_acados_free(state);                                                       \
        platoon_##n##_acados_free_capsule(state);                                               \
    }                                                                                           \
    static int create_##n(stopline_capsule *capsule, int horizon, double *steps)                \
    {                                                                                           \
        platoon_##n##_solver_capsule *made = platoon_##n##_acados_create_capsule();             \
        if (!made || platoon_##n##_acados_create_with_discretization(made, horizon, steps))     \
            return 0;                                                                           \
        *capsule = (stopline_capsule){                                                          \
            .size = n, .state = made, .set_parameters = set_parameters_##n,                     \
            .destroy = destroy_##n, .config = made->nlp_config, .dims = made->nlp_dims,         \
            .in = made->nlp_in, .out = made->nlp_out, .solver = made->nlp_solver,               \
            .options = made->nlp_opts};                                                         \
        return 1;                                                                               \
    }
BANK_CLASSES(DEFINE_CLASS)

#define NAME_CREATOR(n) create_##n,
static int (*const creators[])(stopline_capsule *, int, double *) = {BANK_CLASSES(NAME_CREATOR)};

/* SQP_RTI prints when its QP fails. It is told of success instead, and the QP's own status is read afterwards. */
static int solve_qp_silently(void *config, ocp_qp_xcond_solver_dims *dims, ocp_qp_in *in, ocp_qp_out *out,
                             void *options, void *memory, void *work)
{
    ocp_qp_xcond_solver(config, dims, in, out, options, memory, work);
    return ACADOS_SUCCESS;
}

size_t stopline_capsule_scratch(void)
{
    return stopline_soft_rows_length(BANK_MAX_VEHICLES) + BANK_MAX_HORIZON;
}

int stopline_capsule_open(stopline_capsule *capsule, int size_class, const stopline_site *site, double *scratch)
{
    /* acados scales each stage's cost by its step. Ours is an integral already. */
    if (!creators[size_class](capsule, site->horizon, filled(scratch, site->horizon, 1)))
        return 0;
    capsule->site = site;
    capsule->scratch = scratch;
    capsule->config->qp_solver->evaluate = solve_qp_silently;
    set_option(capsule, "qp_tol_eq", &(double){1e-8});
    set_option(capsule, "qp_tol_ineq", &(double){1e-8});

    const int size = capsule->size;
    for (int stage = 0; stage < site->horizon; stage++) {
        const int soft_count = layout_of(capsule, stage).soft_count;
        set_rows(capsule, stage, "lbu", filled(scratch, size, -site->max_brake_mps2));
        set_rows(capsule, stage, "ubu", filled(scratch, size, site->max_accel_mps2));
        set_rows(capsule, stage + 1, "ubx", filled(scratch, size, site->max_speed_mps));
        /* HPIPM's masks would leave the upper sides out, but in this release they stall it. */
        set_rows(capsule, stage, "ug", filled(scratch, soft_count, FAR_M));
        set_cost(capsule, stage, "zu", filled(scratch, soft_count, 1));
    }
    return 1;
}

void stopline_capsule_close(stopline_capsule *capsule)
{
    capsule->destroy(capsule->state);
}

/* ---- Posing a problem ---- */

static void pose_soft_rows(stopline_capsule *capsule, int stage)
{
    const stopline_soft_rows rows =
        stopline_soft_rows_of(capsule->site, capsule->problem, capsule->size, stage, capsule->scratch);
    set_rows(capsule, stage, "D", rows.accel);
    set_rows(capsule, stage, "C", rows.state);
    set_rows(capsule, stage, "lg", rows.lower);
    set_cost(capsule, stage, "zl", rows.price);
}

static void initial_state(const stopline_capsule *capsule, double *state)
{
    const stopline_problem *problem = capsule->problem;
    for (int i = 0; i < capsule->size; i++) {
        state[i] = i < problem->count ? problem->position_m[i] : 0;
        state[capsule->size + i] = i < problem->count ? problem->speed_mps[i] : PADDING_SPEED_MPS;
    }
}

static void forget_multipliers(stopline_capsule *capsule)
{
    for (int stage = 0; stage < capsule->site->horizon; stage++) {
        filled(capsule->out->lam[stage].pa, capsule->out->lam[stage].m, 0);
        filled(capsule->out->pi[stage].pa, capsule->out->pi[stage].m, 0);
    }
}

void stopline_capsule_pose(stopline_capsule *capsule, const stopline_problem *problem)
{
    const stopline_site *site = capsule->site;
    const int size = capsule->size;
    double state[2 * BANK_MAX_VEHICLES];
    double parameters[3 + 2 * BANK_MAX_VEHICLES] = {site->sample_s, site->accel_weight, site->speed_weight};
    for (int i = 0; i < size; i++) {
        parameters[3 + i] = i < problem->count ? problem->target_speed_mps[i] : site->max_speed_mps;
        parameters[3 + size + i] = i < problem->count;
    }
    capsule->problem = problem;
    initial_state(capsule, state);
    set_rows(capsule, 0, "lbx", state);
    set_rows(capsule, 0, "ubx", state);
    for (int stage = 0; stage < site->horizon; stage++) {
        capsule->set_parameters(capsule->state, stage, parameters, 3 + 2 * size);
        pose_soft_rows(capsule, stage);
    }
    forget_multipliers(capsule);
}

/* ---- One step ---- */

static void set_iterate(stopline_capsule *capsule, const double *accel_mps2)
{
    const int size = capsule->size, horizon = capsule->site->horizon;
    const double sample_s = capsule->site->sample_s;
    double state[2 * BANK_MAX_VEHICLES];
    initial_state(capsule, state);
    for (int stage = 0; stage <= horizon; stage++) {
        double *unknowns = filled(capsule->out->ux[stage].pa, capsule->out->ux[stage].m, 0);
        memcpy(unknowns + layout_of(capsule, stage).position, state, 2 * size * sizeof *state);
        for (int i = 0; i < size && stage < horizon; i++) {
            unknowns[i] = i < capsule->problem->count ? accel_mps2[i * horizon + stage] : 0;
            state[i] += sample_s * (state[size + i] + sample_s / 2 * unknowns[i]);
            state[size + i] += sample_s * unknowns[i];
        }
    }
}

/* Keep each vehicle's exact 2 x 2 stage Hessian in (a, v), then shift it to be convex if that is asked for. */
static void take_curvature(stopline_capsule *capsule, int convex, stopline_newton_step *step)
{
    const int horizon = capsule->site->horizon;
    for (int stage = 0; stage < horizon; stage++) {
        struct blasfeo_dmat *hessian = &memory_of(capsule)->qp_in->RSQrq[stage];
        for (int i = 0; i < capsule->problem->count; i++) {
            const int speed = layout_of(capsule, stage).speed + i, entry = i * horizon + stage;
            const double aa = step->accel_accel[entry] = BLASFEO_DMATEL(hessian, i, i);
            const double av = step->accel_speed[entry] = BLASFEO_DMATEL(hessian, speed, i);
            const double vv = step->speed_speed[entry] = BLASFEO_DMATEL(hessian, speed, speed);
            const double shift = convex ? fmax(1e-4 + hypot((aa - vv) / 2, av) - (aa + vv) / 2, 0) : 0;
            BLASFEO_DMATEL(hessian, i, i) += shift;
            BLASFEO_DMATEL(hessian, speed, speed) += shift;
        }
    }
}

static double stiffness(const ocp_qp_out *solution, int stage, int inequality)
{
    const double multiplier = solution->lam[stage].pa[inequality], slack = solution->t[stage].pa[inequality];
    return multiplier < MOST_STIFFNESS * slack ? multiplier / slack : MOST_STIFFNESS;
}

static double both_sides(const ocp_qp_out *solution, int stage, layout at, int inequality)
{
    return stiffness(solution, stage, inequality) + stiffness(solution, stage, at.sides + inequality);
}

/* Note a soft row's miss, and return its stiffness: that of the row and of its slack's bound, in series. */
static double read_soft_row(const stopline_capsule *capsule, int stage, int row, stopline_newton_step *step)
{
    const layout at = layout_of(capsule, stage);
    const ocp_nlp_memory *memory = memory_of(capsule);
    const double *multiplier = memory->qp_out->lam[stage].pa, *slack = memory->qp_out->t[stage].pa;
    const int own = at.soft + row, bound = at.slack_bound + row;
    const double miss_m = fmax(memory->qp_out->ux[stage].pa[at.slack + row], 0);
    step->miss_m = fmax(step->miss_m, miss_m);
    step->miss_price += miss_m * memory->qp_in->rqz[stage].pa[at.slack + row];
    return 1 / fmax(slack[own] / multiplier[own] + slack[bound] / multiplier[bound], 1 / MOST_STIFFNESS);
}

static void read_vehicle(const stopline_capsule *capsule, int stage, int i, stopline_newton_step *step)
{
    const layout at = layout_of(capsule, stage), next = layout_of(capsule, stage + 1);
    const ocp_nlp_memory *memory = memory_of(capsule);
    const ocp_qp_out *solution = memory->qp_out;
    const int entry = i * capsule->site->horizon + stage;
    double aa = step->accel_accel[entry], av = step->accel_speed[entry], vv = step->speed_speed[entry];
    if (BANK_HAS_INPUT_LIMITS) {
        struct blasfeo_dmat *gradients = &memory->qp_in->DCt[stage];
        const double by_a = BLASFEO_DMATEL(gradients, i, at.soft_count + i);
        const double by_v = BLASFEO_DMATEL(gradients, at.speed + i, at.soft_count + i);
        const double limit = both_sides(solution, stage, at, at.input + i);
        const double *multiplier = solution->lam[stage].pa + at.input + i;
        aa += limit * by_a * by_a;
        av += limit * by_a * by_v;
        vv += limit * by_v * by_v;
        step->input_multiplier = fmax(step->input_multiplier, fmax(multiplier[0], multiplier[at.sides]));
    }
    /* From (a, v at the sample's start) to (a, v at its end). */
    const double sample_s = capsule->site->sample_s;
    step->accel_accel[entry] = aa - sample_s * (2 * av - sample_s * vv) + both_sides(solution, stage, at, i);
    step->accel_speed[entry] = av - sample_s * vv;
    step->speed_speed[entry] = vv + both_sides(solution, stage + 1, next, next.speed_bound + i);
    for (int rule = 0; rule < STOPLINE_MAX_GAP_RULES; rule++)
        step->gap[rule][entry] = read_soft_row(capsule, stage, rule * capsule->size + i, step);
    step->accel_mps2[entry] = capsule->out->ux[stage].pa[i];
}

static void read_step(const stopline_capsule *capsule, stopline_newton_step *step)
{
    step->input_multiplier = step->miss_m = step->miss_price = 0;
    for (int stage = 0; stage < capsule->site->horizon; stage++)
        for (int i = 0; i < capsule->problem->count; i++)
            read_vehicle(capsule, stage, i, step);
    for (int j = 0; j < capsule->problem->row_count; j++) {
        const int stage = stopline_stage_of(capsule->site, &capsule->problem->rows[j]);
        const layout at = layout_of(capsule, stage);
        step->row[j] = read_soft_row(capsule, stage, at.signal + j, step);
        step->multiplier[j] = memory_of(capsule)->qp_out->lam[stage].pa[at.soft + at.signal + j];
    }
}

static void run_half(stopline_capsule *capsule, int half)
{
    set_option(capsule, "rti_phase", &half);
    ocp_nlp_solve(capsule->solver, capsule->in, capsule->out);
}

int stopline_capsule_step(stopline_capsule *capsule, const double *accel_mps2, stopline_step_kind kind,
                          stopline_newton_step *step)
{
    const int wary = kind == STEP_WARY;
    set_option(capsule, "qp_tol_stat", &(double){kind == STEP_EXACT ? 1e-4 : 1e-2});
    set_option(capsule, "qp_tol_comp", &(double){kind == STEP_EXACT ? 1e-8 : 1e-4});
    /* The barrier starts near the highest price. Separate primal and dual step lengths are faster, but can cycle. */
    set_option(capsule, "qp_mu0", &(double){wary ? STOPLINE_HARD_PRICE / 10 : STOPLINE_HARD_PRICE});
    set_option(capsule, "qp_split_step", &(int){!wary});
    set_iterate(capsule, accel_mps2);
    run_half(capsule, PREPARE);
    take_curvature(capsule, wary && !BANK_IS_QUADRATIC, step);
    run_half(capsule, FEED_BACK);
    int status;
    ocp_nlp_get(capsule->config, capsule->solver, "qp_status", &status);
    ocp_nlp_get(capsule->config, capsule->solver, "qp_iter", &step->iterations);
    if (status != 0) {
        /* Whatever NaNs it left must not reach the next solve. */
        ocp_nlp_solver_reset_qp_memory(capsule->solver, capsule->in, capsule->out);
        forget_multipliers(capsule);
        return 0;
    }
    read_step(capsule, step);
    return 1;
}
