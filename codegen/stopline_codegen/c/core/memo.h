/* Reuse within a step. An answer stands while the rows that bind it are unchanged and it meets all the others. */
#ifndef STOPLINE_MEMO_H
#define STOPLINE_MEMO_H

#include "lane.h"

void stopline_memo_carve(lane_memo *memo, arena *memory, size_t lane_points);

/* If an earlier answer stands, give its outcome, put its plan into the lane's points, and return 1. */
int stopline_memo_recall(stopline_lane *lane, lane_group group, const row_set *rows, int least_violation, double cutoff,
                         lane_outcome *outcome);

void stopline_memo_keep(stopline_lane *lane, lane_group group, const row_set *rows, int least_violation,
                        const lane_outcome *outcome);

#endif
