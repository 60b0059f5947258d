#include "memo.h"

#include <string.h>

#include "check.h"

#define MEMO_ENTRIES 96
#define MEMO_PLANS 16 /* of the whole lane */

void stopline_memo_carve(lane_memo *memo, arena *memory, size_t lane_points)
{
    *memo = (lane_memo){.points_capacity = MEMO_PLANS * lane_points};
    memo->entries = arena_take(memory, MEMO_ENTRIES, sizeof(memo_entry));
    memo->points = arena_doubles(memory, memo->points_capacity);
}

static size_t group_points(const stopline_lane *lane, lane_group group)
{
    return (size_t)(group.end - group.first) * spline_points(lane->site);
}

static int is_within(lane_group group, const stopline_row *row)
{
    return row->vehicle >= group.first && row->vehicle < group.end;
}

/* Where `rows` has row r of `other`, or -1. */
static int find_row(const row_set *rows, const row_set *other, int r)
{
    const stopline_row *wanted = &other->rows[r];
    for (int j = 0; j < rows->count; j++) {
        const stopline_row *row = &rows->rows[j];
        if (row->vehicle == wanted->vehicle && row->sign == wanted->sign && row->time_s == wanted->time_s &&
            row->position_m == wanted->position_m && rows->moves_with[j] == other->moves_with[r])
            return j;
    }
    return -1;
}

static int stands(const stopline_lane *lane, const memo_entry *entry, const row_set *rows, lane_outcome *outcome)
{
    const int solved = entry->outcome.status == STOPLINE_SOLVED;
    *outcome = entry->outcome;
    memset(outcome->multiplier, 0, sizeof outcome->multiplier);
    for (int r = 0; r < entry->rows.count; r++) {
        if (solved ? entry->outcome.multiplier[r] == 0 : !is_within(entry->group, &entry->rows.rows[r]))
            continue;
        const int same = find_row(rows, &entry->rows, r);
        if (same < 0)
            return 0;
        outcome->multiplier[same] = entry->outcome.multiplier[r];
    }
    for (int r = 0; solved && r < rows->count; r++) {
        const stopline_row *row = &rows->rows[r];
        if (!is_within(entry->group, row) || find_row(&entry->rows, rows, r) >= 0)
            continue;
        const double *c = entry->points + (row->vehicle - entry->group.first) * spline_points(lane->site);
        if (stopline_row_violation_m(lane->site, row, c) > 0)
            return 0;
    }
    return 1;
}

int stopline_memo_recall(stopline_lane *lane, lane_group group, const row_set *rows, int least_violation, double cutoff,
                         lane_outcome *outcome)
{
    for (int j = lane->memo.count - 1; j >= 0; j--) {
        const memo_entry *entry = &lane->memo.entries[j];
        if (entry->group.first != group.first || entry->group.end != group.end ||
            entry->least_violation != least_violation)
            continue;
        if (entry->outcome.status == STOPLINE_HOPELESS && entry->outcome.cost < cutoff)
            continue;
        if (!stands(lane, entry, rows, outcome))
            continue;
        if (outcome->status == STOPLINE_SOLVED)
            memcpy(lane_points(lane, group.first), entry->points, group_points(lane, group) * sizeof(double));
        return 1;
    }
    return 0;
}

void stopline_memo_keep(stopline_lane *lane, lane_group group, const row_set *rows, int least_violation,
                        const lane_outcome *outcome)
{
    lane_memo *memo = &lane->memo;
    const size_t points = outcome->status == STOPLINE_SOLVED ? group_points(lane, group) : 0;
    if (memo->count == MEMO_ENTRIES || memo->points_used + points > memo->points_capacity)
        memo->count = memo->points_used = 0;
    memo_entry *entry = &memo->entries[memo->count++];
    *entry = (memo_entry){group, least_violation, *rows, *outcome, memo->points + memo->points_used};
    memcpy(entry->points, lane_points(lane, group.first), points * sizeof(double));
    memo->points_used += points;
}
