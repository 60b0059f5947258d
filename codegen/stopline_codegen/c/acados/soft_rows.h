/* A stage's gap and signal rows, as matrices over x = (positions, speeds) and the accelerations a.
 *
 * These rows are always soft, so that every QP has an answer and infeasibility is a distance, not a failure to
 * converge. */
#ifndef STOPLINE_SOFT_ROWS_H
#define STOPLINE_SOFT_ROWS_H

#include "family.h"

/* The price per metre of a row that should hold: far above the multipliers of plans that can be driven. */
#define STOPLINE_HARD_PRICE 1e6

/* state x + accel a >= lower, with column-major matrices. The gaps come first, rule by rule, then the signal rows. */
typedef struct {
    int count, size; /* rows, and vehicles with their padding */
    double *accel, *state, *lower, *price;
} stopline_soft_rows;

/* The stage that holds a signal row. The last one also takes times beyond the horizon. */
int stopline_stage_of(const stopline_site *site, const stopline_row *signal);

/* The rows live in `memory`, which has room for this many doubles. */
int stopline_soft_rows_length(int size);
stopline_soft_rows stopline_soft_rows_of(const stopline_site *site, const stopline_problem *problem, int size,
                                         int stage, double *memory);

#endif
