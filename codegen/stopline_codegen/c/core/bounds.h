/* Which values of b need no solve: those out of reach, and those that are certain to cost too much. */
#ifndef STOPLINE_BOUNDS_H
#define STOPLINE_BOUNDS_H

#include "lane.h"

/* The most vehicles that a green can serve by rule: none if there is no green, and if it ends past the horizon, no
 * more than can follow each other at top speed. */
int stopline_capacity(const stopline_lane *lane, const double times_s[TIMES]);

/* No b below `fewest` or above `most` is feasible. If fewest > most, none is. */
typedef struct {
    int fewest, most;
} passing_range;

passing_range stopline_reach(const stopline_lane *lane, const double times_s[TIMES]);

/* Given the lane's solution for one b, before prices, raise the lane's floor for each smaller b. */
void stopline_raise_floors(stopline_lane *lane, const quadratic_cost *quadratic, const double times_s[TIMES],
                           int passing, const row_set *rows, const lane_outcome *solved, int least_violation);

#endif
