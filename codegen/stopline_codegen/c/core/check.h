/* By how many metres trajectories miss their rows. No solver's word is taken for it. */
#ifndef STOPLINE_CHECK_H
#define STOPLINE_CHECK_H

#include "lane.h"

/* Negative where the row has room. */
double stopline_row_violation_m(const stopline_site *site, const stopline_row *row, const double *c);

/* Of the gap ahead of one vehicle, in the lane's points. */
double stopline_gap_violation_m(const stopline_lane *lane, int vehicle);

#endif
