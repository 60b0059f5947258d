/* What the signal times ask of a lane when b of its waiting vehicles pass. */
#ifndef STOPLINE_ROWS_H
#define STOPLINE_ROWS_H

#include "lane.h"

/* Rows keep this far from the line, so that rounding never decides which side a vehicle is on. */
#define STOPLINE_STANDOFF_M 2e-3

/* A time further than this past the horizon, infinity included, counts as that far past it. */
#define STOPLINE_LONGEST_TAIL_S 120.0

static inline double latest_s(const stopline_site *site)
{
    return horizon_s(site) + STOPLINE_LONGEST_TAIL_S;
}

static inline int has_green(const stopline_site *site, const double times_s[TIMES])
{
    return times_s[GREEN_END] > greater(times_s[GREEN_START], 0) && times_s[GREEN_START] < latest_s(site);
}

/* The paper's signal constraints for one b. Vehicles keep their order, so each binds only one of them. */
row_set stopline_signal_rows(const stopline_lane *lane, const double times_s[TIMES], int passing);

/* Add what the trajectories' cost leaves out: the price of being left behind, and of waiting past the horizon. */
void stopline_signal_add_prices(const stopline_lane *lane, const double times_s[TIMES], int passing,
                                lane_outcome *outcome);

#endif
