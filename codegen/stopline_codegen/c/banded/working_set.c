#include "working_set.h"

#include <string.h>

#include "quad.h"

void stopline_working_apply(const working_set *set, const double *points, double *rows)
{
    for (int j = 0; j < set->count; j++)
        rows[j] = program_row_times(&set->row[j], points);
    for (int j = set->count; j % 4; j++)
        rows[j] = 0;
}

/* A row touches two vehicles at most, so most of its Gram column is zero. The rest goes four entries at a time. */
void stopline_working_solve(const working_set *set, const double *rows, double *solved)
{
    int touched[WORKING_ROWS], count = 0;
    for (int j = 0; j < set->count; j++) {
        touched[count] = j;
        count += rows[j] != 0;
    }
    const int length = whole_fours(set->count);
    memset(solved, 0, length * sizeof *solved);
    for (int t = 0; t < count; t += 4) {
        const double *column[4];
        double factor[4];
        for (int j = 0; j < 4; j++) {
            const int at = touched[t + j < count ? t + j : t];
            column[j] = set->inverse[at];
            factor[j] = t + j < count ? rows[at] : 0;
        }
        for (int i = 0; i < length; i += 4) {
            quad sum = quad_load(solved + i);
            for (int j = 0; j < 4; j++)
                sum = quad_add_scaled(sum, quad_load(column[j] + i), factor[j]);
            quad_store(solved + i, sum);
        }
    }
}

/* inverse += factor * a a' */
static void add_square(working_set *set, double factor, const double *a)
{
    const int count = set->count;
    for (int i = 0; i < count; i += 4) {
        const quad on_row = quad_scaled(quad_load(a + i), factor);
        for (int j = 0; j < count; j += 4) {
            const quad along = quad_load(a + j);
            for (int t = 0; t < 4; t++) {
                double *entries = set->inverse[i + t] + j;
                quad_store(entries, quad_add_scaled(quad_load(entries), along, quad_at(on_row, t)));
            }
        }
    }
}

void stopline_working_append(working_set *set, const program_row *row, double multiplier, double *solved,
                             double curvature)
{
    const int last = set->count++;
    if (last % 4 == 0) {
        const quad zero = quad_of(0, 0, 0, 0);
        for (int j = 0; j < last; j++)
            quad_store(set->inverse[j] + last, zero);
        for (int j = last; j < last + 4; j++)
            memset(set->inverse[j], 0, (last + 4) * sizeof(double));
        quad_store(set->multiplier + last, zero);
        quad_store(solved + last, zero);
    }
    set->row[last] = *row;
    set->multiplier[last] = multiplier;
    solved[last] = -1;
    add_square(set, 1 / curvature, solved);
}

static inline void move_last(double *vector, int last, int place)
{
    vector[place] = vector[last];
    vector[last] = 0;
}

double stopline_working_remove(working_set *set, int place, double *solved)
{
    working_vector column;
    memcpy(column, set->inverse[place], whole_fours(set->count) * sizeof(double));
    const double share = solved[place] / column[place], gained = share * solved[place];
    working_add(set, solved, -share, column);
    add_square(set, -1 / column[place], column);

    const int last = set->count - 1;
    memmove(set->inverse[place], set->inverse[last], whole_fours(set->count) * sizeof(double));
    memset(set->inverse[last], 0, whole_fours(set->count) * sizeof(double));
    for (int j = 0; j < last; j++)
        move_last(set->inverse[j], last, place);
    move_last(set->multiplier, last, place);
    move_last(solved, last, place);
    set->row[place] = set->row[last];
    set->count = last;
    return gained;
}
