/* A lane's cost as the soft minimum over b, the number of its vehicles that pass. */
#ifndef STOPLINE_SOFTMIN_H
#define STOPLINE_SOFTMIN_H

#include "lane.h"

/* Fill worker->tally, and the accelerations of the cheapest b. A `passing` that is not negative fixes b. */
void stopline_evaluate_lane(const lane_worker *worker, stopline_lane *lane, const double times_s[TIMES], int passing,
                            double *accel_mps2);

#endif
