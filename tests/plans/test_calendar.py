"""Long columns of dates are converted by looking them up, and must agree with Python's own calendar."""

from calendar import isleap, monthrange
from datetime import date

import numpy as np

from dodson.plans.calendar import add_months, calendar_time, whole_months, year_of

SIZE = 30_000


def later_by(day, months):
    year, month = divmod(12 * day.year + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))


def random_days(seed):
    """On both sides of 1970, from which numpy counts, and of the leap year 2000."""
    return np.datetime64("1950-01-01") + np.random.default_rng(seed).integers(0, 25_000, SIZE).astype("m8[D]")


def test_months_are_added_and_counted():
    days, months = random_days(1), np.random.default_rng(2).integers(-600, 600, SIZE)
    expected = list(map(later_by, days.tolist(), months.tolist()))
    assert add_months(days, months).tolist() == expected
    ends = np.array(expected, "M8[D]")
    assert whole_months(days, ends).tolist() == months.tolist()
    assert whole_months(days, ends - np.timedelta64(1, "D")).tolist() == (months - 1).tolist()


def test_years_and_their_parts():
    days = random_days(3)
    assert year_of(days).tolist() == [day.year for day in days.tolist()]
    expected = [day.year + (day.timetuple().tm_yday - 1) / (365 + isleap(day.year)) for day in days.tolist()]
    assert calendar_time(days).tolist() == expected


def test_a_missing_date_stays_missing():
    for missing in (slice(None, None, 7), slice(None)):
        days = random_days(4)
        days[missing] = np.datetime64("NaT", "D")
        assert add_months(days, np.full(SIZE, 13)).tolist() == [
            day and later_by(day, 13) for day in days.tolist()
        ]
