/* The rows that the dual method holds at zero, with their multipliers and the inverse of their Gram matrix
 * A inverse(H) A'. Unlike a triangular factor, the inverse is used and updated without a chain of dependent steps.
 * It is also less accurate, so the dual method trusts nothing that it has not checked on the control points. */
#ifndef STOPLINE_WORKING_SET_H
#define STOPLINE_WORKING_SET_H

#include "program.h"

#define WORKING_ROWS 132 /* a multiple of four; with more, the interior-point method is quicker */

/* A vector over the working rows. Like the inverse, it is zero from their count up to a multiple of four. */
typedef double working_vector[WORKING_ROWS] __attribute__((aligned(32)));

typedef struct {
    working_vector inverse[WORKING_ROWS];
    working_vector multiplier;
    program_row row[WORKING_ROWS];
    int count;
} working_set;

static inline double working_dot(const working_set *set, const double *a, const double *b)
{
    pack sum = {0};
    for (int j = 0; j < set->count; j += PACK_SIZE)
        sum += *(const pack *)(a + j) * *(const pack *)(b + j);
    return pack_sum(sum);
}

/* sum += factor * a */
static inline void working_add(const working_set *set, double *sum, double factor, const double *a)
{
    for (int j = 0, count = set->count; j < count; j += PACK_SIZE)
        PACK(sum + j) += factor * *(const pack *)(a + j);
}

/* Each working row's weights times `points`. */
void stopline_working_apply(const working_set *set, const double *points, double *rows);

/* solved = inverse * rows */
void stopline_working_solve(const working_set *set, const double *rows, double *solved);

/* `solved` is the inverse times the new row's Gram column, and `curvature` what that leaves of its diagonal entry. */
void stopline_working_append(working_set *set, const program_row *row, double multiplier, double *solved,
                             double curvature);

/* The last row takes the place of the one removed. `solved` is kept true; returns what its curvature gains. */
double stopline_working_remove(working_set *set, int place, double *solved);

#endif
