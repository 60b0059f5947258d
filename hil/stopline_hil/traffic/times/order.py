"""Day against month: settled by the file itself wherever it can be."""

from collections.abc import Callable
from typing import TypeVar

from stopline.errors import InputError
from stopline.files import shown
from stopline_hil.traffic.request import Request
from stopline_hil.traffic.times.spelling import Calendar, Moment, WrongOrderError, moment

ORDERS = ("mdy", "dmy")

T = TypeVar("T")


def with_calendar(read: Callable[[Calendar], T], request: Request, place: str) -> T:
    """What `read` gives with the file's own order of day and month. It may be called twice."""
    calendar = Calendar(day_first=request.date_order == "dmy")
    try:
        try:
            result = read(calendar)
        except WrongOrderError as error:
            if request.date_order:
                raise InputError(f"{place}: has the date {error}, against --date-order {request.date_order}") from None
            calendar = Calendar(day_first=True, proof=str(error))
            return read(calendar)
    except WrongOrderError as error:
        raise InputError(f"{place}: has the day first in {calendar.proof}, but the month first in {error}") from None
    if request.date_order or calendar.proof or all(day == other for day, (_, other) in calendar.unproven.items()):
        return result
    if len(calendar.unproven) > 1:
        text = next(text for day, (text, other) in calendar.unproven.items() if day != other)
        raise InputError(f"{place}: {text} may have the month or the day first; give --date-order mdy or dmy")
    # Within one day the order changes nothing but which --start finds it.
    [(_, other_day)] = calendar.unproven.values()
    start = start_moment(request)
    return read(Calendar(day_first=True)) if start and start.day == other_day else result


def start_moment(request: Request) -> Moment | None:
    """--start, for a file that has times of day."""
    if request.start is None:
        return None
    calendar = Calendar(day_first=request.date_order == "dmy")
    try:
        start = moment(request.start, calendar)
    except WrongOrderError:
        start = moment(request.start)
    if start is None:
        raise InputError(f'--start {shown(request.start)}: not a time such as "2024-05-13 15:00" or 15:00')
    if not request.date_order and any(day != other for day, (_, other) in calendar.unproven.items()):
        raise InputError(
            f"--start {shown(request.start)}: may have the month or the day first; "
            "write it as YYYY-MM-DD, or give --date-order mdy or dmy"
        )
    return start
