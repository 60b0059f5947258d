#include "soft_rows.h"

#include <math.h>
#include <string.h>

/* Add sign * (p + speed_s * v + accel_s2 * a) of one vehicle to a row. */
static void add_term(stopline_soft_rows *rows, int row, int vehicle, double sign, double speed_s, double accel_s2)
{
    rows->state[row + rows->count * vehicle] += sign;
    rows->state[row + rows->count * (rows->size + vehicle)] += sign * speed_s;
    rows->accel[row + rows->count * vehicle] += sign * accel_s2;
}

/* The same for the position `past_s` after the end of this stage's sample, had the vehicle then kept its speed. */
static void add_coasting(stopline_soft_rows *rows, int row, int vehicle, double sign, double sample_s, double past_s)
{
    add_term(rows, row, vehicle, sign, sample_s + past_s, sample_s * (sample_s / 2 + past_s));
}

/* A stage holds the gaps at its end, so the last stage needs none. */
static void add_gaps(stopline_soft_rows *rows, const stopline_site *site, const stopline_problem *problem, int stage)
{
    stopline_gap_rule rules[STOPLINE_MAX_GAP_RULES];
    const int rule_count = stopline_gap_rules(site, rules);
    for (int rule = 0; rule < rule_count; rule++)
        for (int i = problem->leader_m ? 0 : 1; i < problem->count; i++) {
            const int row = rule * rows->size + i;
            rows->price[row] = problem->least_violation ? STOPLINE_GAP_PRICE : STOPLINE_HARD_PRICE;
            rows->lower[row] = stage == 0 ? problem->first_spacing_m[i] : problem->spacing_m[i];
            add_coasting(rows, row, i, -1, site->sample_s, rules[rule].own_s);
            if (i > 0)
                add_coasting(rows, row, i - 1, 1, site->sample_s, rules[rule].ahead_s);
            else
                rows->lower[row] -= problem->leader_m[stage + 1] + rules[rule].ahead_s * problem->leader_mps[stage + 1];
        }
}

int stopline_stage_of(const stopline_site *site, const stopline_row *signal)
{
    return (int)fmin(signal->time_s / site->sample_s, site->horizon - 1);
}

static void add_signals(stopline_soft_rows *rows, const stopline_site *site, const stopline_problem *problem, int stage)
{
    for (int j = 0; j < problem->row_count; j++) {
        const stopline_row *signal = &problem->rows[j];
        if (stopline_stage_of(site, signal) != stage)
            continue;
        const int row = STOPLINE_MAX_GAP_RULES * rows->size + j;
        const double within_s = signal->time_s - stage * site->sample_s, past_s = fmax(within_s - site->sample_s, 0);
        rows->price[row] = problem->least_violation ? STOPLINE_SIGNAL_PRICE : STOPLINE_HARD_PRICE;
        rows->lower[row] = signal->sign * (signal->position_m - past_s * past_s / 2 * signal->tail_mps2);
        if (past_s > 0)
            add_coasting(rows, row, signal->vehicle, signal->sign, site->sample_s, past_s);
        else
            add_term(rows, row, signal->vehicle, signal->sign, within_s, within_s * within_s / 2);
    }
}

static int row_count(int size)
{
    return STOPLINE_MAX_GAP_RULES * size + STOPLINE_MAX_ROWS;
}

int stopline_soft_rows_length(int size)
{
    return row_count(size) * (3 * size + 2);
}

stopline_soft_rows stopline_soft_rows_of(const stopline_site *site, const stopline_problem *problem, int size,
                                         int stage, double *memory)
{
    stopline_soft_rows rows = {.count = row_count(size), .size = size};
    rows.accel = memset(memory, 0, stopline_soft_rows_length(size) * sizeof *memory);
    rows.state = rows.accel + rows.count * size;
    rows.lower = rows.state + rows.count * 2 * size;
    rows.price = rows.lower + rows.count;
    for (int row = 0; row < rows.count; row++) {
        rows.lower[row] = -1; /* a row that is not in use reads 0 >= -1 */
        rows.price[row] = 1;
    }
    add_gaps(&rows, site, problem, stage);
    add_signals(&rows, site, problem, stage);
    return rows;
}
