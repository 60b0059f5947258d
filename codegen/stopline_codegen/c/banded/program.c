#include "program.h"

#include <string.h>

int stopline_program_max_rows(const stopline_site *site, int max_vehicles)
{
    return whole_fours(PROGRAM_KINDS * max_vehicles * site->horizon + STOPLINE_MAX_ROWS);
}

void stopline_program_carve(platoon_program *program, arena *memory, const stopline_site *site, int max_vehicles)
{
    stopline_newton_carve(&program->newton, memory, site, max_vehicles);
    program->accel_stiffness = arena_doubles(memory, (size_t)max_vehicles * site->horizon);
    program->speed_stiffness = arena_doubles(memory, (size_t)max_vehicles * site->horizon);
}

void stopline_program_shape(platoon_program *program, const stopline_problem *problem)
{
    const newton_system *newton = &program->newton;
    stopline_newton_shape(&program->newton, problem);
    program->unknowns = problem->count * newton->site->horizon;
    program->first_gap = LIMIT_KINDS * program->unknowns;
    program->gaps_per_rule = (problem->count - newton->first_follower) * newton->site->horizon;
    program->first_signal = program->first_gap + newton->rule_count * program->gaps_per_rule;
    program->first_padding = program->first_signal + problem->row_count;
    program->rows = whole_fours(program->first_padding);
}

program_row stopline_program_row(const platoon_program *program, int kind, int vehicle, int sample)
{
    const newton_system *newton = &program->newton;
    const double per_s = 1 / newton->site->sample_s;
    program_row row = {.number = program_row_number(program, kind, vehicle) + sample,
                       .vehicle = vehicle,
                       .first = sample,
                       .at = vehicle * spline_points(newton->site) + sample};
    row.ahead_at = row.at;
    if (kind == BRAKING || kind == ACCELERATING) {
        row.own[0] = row.own[2] = (kind == BRAKING ? 1 : -1) * per_s * per_s;
        row.own[1] = -2 * row.own[0];
    } else if (kind == STANDSTILL || kind == TOP_SPEED) {
        row.own[2] = (kind == STANDSTILL ? 1 : -1) * per_s;
        row.own[1] = -row.own[2];
    } else {
        row.own[1] = -newton->own[kind - LIMIT_KINDS].early;
        row.own[2] = -newton->own[kind - LIMIT_KINDS].late;
        if (vehicle > 0) {
            row.ahead_at -= spline_points(newton->site);
            row.ahead[1] = newton->ahead[kind - LIMIT_KINDS].early;
            row.ahead[2] = newton->ahead[kind - LIMIT_KINDS].late;
        }
    }
    return row;
}

program_row stopline_program_signal_row(const platoon_program *program, int signal)
{
    const stopline_row *stated = &program->newton.problem->rows[signal];
    const spline_instant *instant = &program->newton.instants[signal];
    program_row row = {.number = program->first_signal + signal, .vehicle = stated->vehicle, .first = instant->first};
    row.at = row.ahead_at = row.vehicle * spline_points(program->newton.site) + row.first;
    for (int j = 0; j < 3; j++)
        row.own[j] = stated->sign * instant->position[j];
    return row;
}

/* Add the gradient of sum of on_accel[k] * u[k] + on_speed[k] * v[k+1]. Both arrays end in zeros. */
static inline void spread(const stopline_site *site, const double *restrict on_accel, const double *restrict on_speed,
                          const double *restrict base, double *restrict sum)
{
    const double per_s = 1 / site->sample_s;
    for (int k = 0; k < site->horizon; k++)
        sum[k] = base[k] + per_s * (on_speed[k] - on_speed[k + 1] +
                                    per_s * (on_accel[k] - 2 * on_accel[k + 1] + on_accel[k + 2]));
}

double stopline_program_cost(const platoon_program *program, const double *points, double *descent)
{
    static const double nothing[STOPLINE_MAX_HORIZON];
    const stopline_site *site = program->newton.site;
    const stopline_problem *problem = program->newton.problem;
    const int horizon = site->horizon;
    const double per_s = 1 / site->sample_s;
    const double accel_slope = -2 * site->sample_s * site->accel_weight;
    const double speed_slope = -2 * site->sample_s * site->speed_weight;
    double on_accel[STOPLINE_MAX_HORIZON + 4], on_speed[STOPLINE_MAX_HORIZON + 4];
    pack accel_squares = {0}, speed_squares = {0};
    PACK(on_accel + horizon) = PACK(on_speed + horizon) = (pack){0};

    for (int i = 0; i < problem->count; i++) {
        const double *c = points + i * spline_points(site), target_mps = problem->target_speed_mps[i];
        for (int k = 0; k < horizon; k++) {
            on_accel[k] = accel_slope * per_s * per_s * ((c[k + 2] - c[k + 1]) - (c[k + 1] - c[k]));
            on_speed[k] = speed_slope * (per_s * (c[k + 2] - c[k + 1]) - target_mps);
        }
        for (int k = 0; k < horizon; k += PACK_SIZE) {
            accel_squares += PACK(on_accel + k) * PACK(on_accel + k);
            speed_squares += PACK(on_speed + k) * PACK(on_speed + k);
        }
        spread(site, on_accel, on_speed, nothing, descent + i * horizon);
    }
    return -(pack_sum(accel_squares) / accel_slope + pack_sum(speed_squares) / speed_slope) / 2;
}

static inline void apply_limits(const stopline_site *site, const double *restrict c, double *restrict braking,
                                double *restrict accelerating, double *restrict standstill, double *restrict top_speed)
{
    const double per_s = 1 / site->sample_s;
    for (int k = 0; k < site->horizon; k++) {
        const double speed = per_s * (c[k + 2] - c[k + 1]), accel = per_s * (speed - per_s * (c[k + 1] - c[k]));
        braking[k] = accel;
        accelerating[k] = -accel;
        standstill[k] = speed;
        top_speed[k] = -speed;
    }
}

static inline void apply_gap(int horizon, spline_pair ahead, const double *restrict ahead_c, spline_pair own,
                             const double *restrict own_c, double *restrict gap)
{
    for (int k = 0; k < horizon; k++)
        gap[k] = spline_mix(ahead, ahead_c + k + 1) - spline_mix(own, own_c + k + 1);
}

void stopline_program_apply(const platoon_program *program, const double *points, double *rows)
{
    static const double nobody[STOPLINE_MAX_HORIZON + 2];
    const newton_system *newton = &program->newton;
    const stopline_problem *problem = newton->problem;
    const int stride = spline_points(newton->site);

    for (int i = 0; i < problem->count; i++) {
        const double *c = points + i * stride;
        apply_limits(newton->site, c, rows + limit_row(program, BRAKING, i), rows + limit_row(program, ACCELERATING, i),
                     rows + limit_row(program, STANDSTILL, i), rows + limit_row(program, TOP_SPEED, i));
        for (int r = 0; i >= newton->first_follower && r < newton->rule_count; r++)
            apply_gap(newton->site->horizon, newton->ahead[r], i > 0 ? c - stride : nobody, newton->own[r], c,
                      rows + gap_row(program, r, i));
    }
    for (int r = 0; r < problem->row_count; r++) {
        const stopline_row *row = &problem->rows[r];
        const spline_instant *at = &newton->instants[r];
        rows[program->first_signal + r] =
            row->sign * spline_dot(at->position, points + row->vehicle * stride + at->first);
    }
    for (int r = program->first_padding; r < program->rows; r++)
        rows[r] = 0;
}

static inline void add_constant(double *rows, int count, double constant)
{
    for (int r = 0; r < count; r++)
        rows[r] += constant;
}

void stopline_program_values(const platoon_program *program, const double *points, double *rows)
{
    const newton_system *newton = &program->newton;
    const stopline_site *site = newton->site;
    const stopline_problem *problem = newton->problem;
    stopline_gap_rule rules[STOPLINE_MAX_GAP_RULES];
    const int rule_count = stopline_gap_rules(site, rules);

    stopline_program_apply(program, points, rows);
    add_constant(rows + limit_row(program, BRAKING, 0), program->unknowns, site->max_brake_mps2);
    add_constant(rows + limit_row(program, ACCELERATING, 0), program->unknowns, site->max_accel_mps2);
    add_constant(rows + limit_row(program, TOP_SPEED, 0), program->unknowns, site->max_speed_mps);
    for (int r = 0; r < rule_count; r++) {
        for (int i = newton->first_follower; i < problem->count; i++) {
            double *gap = rows + gap_row(program, r, i);
            gap[0] -= problem->first_spacing_m[i];
            add_constant(gap + 1, site->horizon - 1, -problem->spacing_m[i]);
        }
        for (int k = 1; problem->leader_m && k <= site->horizon; k++)
            rows[gap_row(program, r, 0) + k - 1] += problem->leader_m[k] + rules[r].ahead_s * problem->leader_mps[k];
    }
    for (int r = 0; r < problem->row_count; r++)
        rows[program->first_signal + r] +=
            problem->rows[r].sign * (newton->instants[r].tail_m - problem->rows[r].position_m);
    add_constant(rows + program->first_padding, program->rows - program->first_padding, 1);
}

static inline void add_gap_force(int horizon, double sign, spline_pair weights, const double *restrict on_gap,
                                 double *restrict force)
{
    const double early = sign * weights.early, late = sign * weights.late;
    for (int k = 0; k < horizon - 1; k++)
        force[k] += late * on_gap[k] + early * on_gap[k + 1];
    force[horizon - 1] += late * on_gap[horizon - 1];
}

void stopline_program_force(const platoon_program *program, const double *descent, const double *multipliers,
                            double *force)
{
    const newton_system *newton = &program->newton;
    const stopline_problem *problem = newton->problem;
    const int horizon = newton->site->horizon, n = program->unknowns;
    double on_accel[STOPLINE_MAX_HORIZON + 4], on_speed[STOPLINE_MAX_HORIZON + 4];
    PACK(on_accel + horizon) = PACK(on_speed + horizon) = (pack){0};

    for (int i = 0; i < problem->count; i++) {
        const double *z = multipliers + i * horizon;
        double *own = force + i * horizon;
        for (int k = 0; k < horizon; k++) {
            on_accel[k] = z[BRAKING * n + k] - z[ACCELERATING * n + k];
            on_speed[k] = z[STANDSTILL * n + k] - z[TOP_SPEED * n + k];
        }
        spread(newton->site, on_accel, on_speed, descent + i * horizon, own);
        for (int r = 0; r < newton->rule_count; r++) {
            if (i >= newton->first_follower)
                add_gap_force(horizon, -1, newton->own[r], multipliers + gap_row(program, r, i), own);
            if (i + 1 < problem->count)
                add_gap_force(horizon, 1, newton->ahead[r], multipliers + gap_row(program, r, i + 1), own);
        }
    }
    for (int r = 0; r < problem->row_count; r++) {
        const stopline_row *row = &problem->rows[r];
        const spline_instant *at = &newton->instants[r];
        for (int j = 0; j < 3; j++)
            if (at->first + j >= 2)
                force[row->vehicle * horizon + at->first + j - 2] +=
                    row->sign * multipliers[program->first_signal + r] * at->position[j];
    }
}

void stopline_program_factor(platoon_program *program, const double *stiffness)
{
    const stopline_site *site = program->newton.site;
    const int n = program->unknowns;
    const double accel_cost = 2 * site->sample_s * site->accel_weight;
    const double speed_cost = 2 * site->sample_s * site->speed_weight;
    double *restrict accel = program->accel_stiffness, *restrict speed = program->speed_stiffness;
    for (int j = 0; j < n; j++) {
        accel[j] = accel_cost + stiffness[BRAKING * n + j] + stiffness[ACCELERATING * n + j];
        speed[j] = speed_cost + stiffness[STANDSTILL * n + j] + stiffness[TOP_SPEED * n + j];
    }
    stopline_stiffness all = {.accel_accel = accel, .speed_speed = speed};
    for (int r = 0; r < program->newton.rule_count; r++)
        all.gap[r] = stiffness + gap_row(program, r, 0);
    memcpy(all.row, stiffness + program->first_signal, program->newton.problem->row_count * sizeof(double));
    stopline_newton_factor(&program->newton, &all);
}
