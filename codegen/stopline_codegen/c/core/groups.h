/* Solve a lane under one set of rows, as groups of vehicles that turn out not to touch. */
#ifndef STOPLINE_GROUPS_H
#define STOPLINE_GROUPS_H

#include "lane.h"

/* The plan is left in the lane's points. The status is SOLVED also for a least-violation answer. */
lane_outcome stopline_solve_lane(const lane_worker *worker, stopline_lane *lane, const row_set *rows, int passing,
                                 int least_violation, double cutoff);

#endif
