import datetime as dt

import pytest

from support.traffic import ARRIVALS, DETECTORS, LOG_HEADER, NOON, entries, event_rows, load, refusal, save


def unix_s(time):
    return time.replace(tzinfo=dt.UTC).timestamp()


SPELLINGS = [
    "%Y-%m-%dT%H:%M:%S.%f",
    "%Y-%m-%dT%H:%M:%S.%fZ",
    "%Y-%m-%d %H:%M:%S.%f0 -07:00",
    "%Y-%m-%d %H:%M:%S.%f+0530",
    "%Y-%m-%d %H:%M:%S.%f PDT",
    "%Y/%m/%d %H:%M:%S.%f",
    "%m/%d/%Y %I:%M:%S.%f %p",
    "%m-%d-%y %H:%M:%S.%f",
    "%d/%m/%Y %H:%M:%S.%f",
    "%d.%m.%Y %H:%M:%S.%f",
    "%d.%m.%y %H.%M.%S.%f",
    "%d-%b-%y %I.%M.%S.%f %p",
    "%B %d %Y %I:%M:%S:%f%p",
    '"%A, %d %B %Y, %H:%M:%S.%f"',
    "%Y%m%d %H:%M:%S.%f",
    "%Y%m%d%H%M%S.%f",
    "%H:%M:%S.%f",
    unix_s,
    lambda time: round(unix_s(time) * 1000),
    lambda time: round(unix_s(time) * 1000) * 10**6,
    lambda time: (time - dt.datetime(1899, 12, 30)) / dt.timedelta(days=1),
]


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_of_the_times_gives_the_same_arrivals(tmp_path, spelling):
    rows = event_rows(spelling if callable(spelling) else lambda time: time.strftime(spelling))
    assert entries(load(save(tmp_path, [LOG_HEADER, *rows]), "--detectors", DETECTORS, "--start", NOON)) == ARRIVALS


def log_at(folder, *times):
    return save(folder, [LOG_HEADER, *(f"{time},7,82,2" for time in times)]), "--detectors", "2=2"


def seconds(*arguments):
    return [arrival.time_s for arrival in load(*arguments).arrivals]


def test_day_against_month_is_asked_when_it_matters(tmp_path):
    log = log_at(tmp_path, "06/04/2024 23:59:00", "07/04/2024 00:01:00")
    assert "06/04/2024 may have the month or the day first; give --date-order" in refusal(*log)
    assert seconds(*log, "--date-order", "dmy") == [0, 120]
    assert seconds(*log, "--date-order", "mdy") == [0, 29 * 86400 + 120]


def test_a_later_date_can_settle_the_order(tmp_path):
    assert seconds(*log_at(tmp_path, "12/06/2024 23:59:00", "13/06/2024 00:01:00")) == [0, 120]


@pytest.mark.parametrize("start", ["2024-06-04 08:00", "2024-04-06 08:00", "08:00"])
def test_within_one_day_the_order_does_not_matter(tmp_path, start):
    assert seconds(*log_at(tmp_path, "06/04/2024 08:00:05"), "--start", start) == [5]


def test_contradictory_orders_are_refused(tmp_path):
    log = log_at(tmp_path, "13/06/2024 08:00:00", "06/14/2024 08:00:00")
    assert "day first in 13/06/2024, but the month first in 06/14/2024" in refusal(*log)
    assert "against --date-order mdy" in refusal(*log, "--date-order", "mdy")


def test_ambiguous_start_is_refused(tmp_path):
    assert "YYYY-MM-DD" in refusal(*log_at(tmp_path, "2024-06-04 08:00:05"), "--start", "06/04/2024 08:00")


AUTUMN = [f"2024-11-03 {clock}:07" for clock in ("00:50", "01:10", "01:50", "01:10", "02:10")]


def test_repeated_hour_needs_a_zone_and_is_then_told_apart_by_row_order(tmp_path):
    log = log_at(tmp_path, *AUTUMN)
    assert "may have repeated 2024-11-03 01:00 to 02:00; give --timezone" in refusal(*log)
    assert seconds(*log, "--timezone", "America/Denver") == [0, 1200, 3600, 4800, 8400]
    assert seconds(*log, "--timezone", "America/Denver", "--start", "02:00") == [607]
    assert seconds(*log, "--timezone", "America/Phoenix") == [0, 1200, 3600, 4800]


def test_repeated_hour_that_was_sorted_cannot_be_recovered(tmp_path):
    log = log_at(tmp_path, *sorted(AUTUMN))
    assert "rows' order does not tell the two apart" in refusal(*log, "--timezone", "America/Denver")


def test_clock_change_outside_the_window_is_no_obstacle(tmp_path):
    assert seconds(*log_at(tmp_path, *AUTUMN), "--start", "2024-11-03 02:00") == [607]


def test_skipped_hour_needs_a_zone(tmp_path):
    log = log_at(tmp_path, "2024-03-31 01:59:00", "2024-03-31 03:01:00", "2024-04-01 03:01:00")
    assert "may have skipped 2024-03-31 02:00 to 03:00; give --timezone" in refusal(*log)
    assert seconds(*log, "--timezone", "Europe/Amsterdam") == [0, 120, 86520]
    assert seconds(*log, "--timezone", "UTC") == [0, 3720, 90120]


def test_stated_offsets_need_no_zone_and_start_is_read_on_the_clock_of_the_time(tmp_path):
    log = log_at(tmp_path, "2024-11-03T01:59:00-06:00", "2024-11-03T01:01:00-07:00", "2024-11-03T05:00:10-07:00")
    assert seconds(*log)[:2] == [0, 120]
    assert seconds(*log, "--start", "2024-11-03 05:00") == [10]
    assert seconds(*log, "--start", "2024-11-03 12:00Z") == [10]


def test_zone_says_which_clock_start_is_on_for_unix_times(tmp_path):
    log = log_at(tmp_path, unix_s(dt.datetime(2024, 5, 13, 18, 0, 3)))
    assert seconds(*log, "--timezone", "America/Denver", "--start", NOON) == [3]


def test_times_with_and_without_offsets_need_a_zone(tmp_path):
    log = log_at(tmp_path, "2024-05-13 12:00:00", "2024-05-13 18:00:07Z")
    assert "--timezone" in refusal(*log)
    assert seconds(*log, "--timezone", "America/Denver") == [0, 7]
    assert "not a zone" in refusal(*log, "--timezone", "../Mountain")


def test_times_of_day_that_may_pass_midnight_need_dates(tmp_path):
    assert "add the dates" in refusal(*log_at(tmp_path, "23:59:58.0", "00:00:01.0"))


def test_time_with_no_date_among_dated_ones_is_refused(tmp_path):
    assert "add the dates" in refusal(*log_at(tmp_path, "2024-05-13 12:00:00", "12:00:01"), "--start", NOON)
