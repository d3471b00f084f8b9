"""The date of a snapshot, such as a policy extract or a curve, from its name and its titles."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from dodson.config.hints import Hints
from dodson.errors import Fault, some
from dodson.readers.sheet import Sheet
from dodson.readers.values.stated_dates import Period, announces_a_date, periods_in_name, periods_in_titles
from dodson.readers.values.text import key_of

_DATING_HEADERS = ("valuationdate", "valdate", "reportingdate", "asat", "asof", "asatdate", "asofdate")
_FOOTER_ROWS = 10


@dataclass(frozen=True)
class FileDate:
    """`days` are all that the file may be dated: one, unless there is a `doubt`, or none."""

    days: tuple[date, ...] = ()
    stated_by: str = ""
    span_days: int = 1
    """More than 1 where only a month, a quarter or a year is named. The file is dated at its end."""
    doubt: Fault | None = None

    @property
    def day(self) -> date | None:
        return self.days[0] if len(self.days) == 1 else None

    @property
    def decision(self) -> str:
        end = ", the end of the period named" if self.span_days > 1 else ""
        return f"The file is dated {self.day}{end}, by its {self.stated_by}"


def titles_in(sheet: Sheet, header_row: int) -> list[str]:
    """All that may date a sheet: its name, the lines above its header, a footer, and a column of the date."""
    below = range(max(len(sheet.lines) - _FOOTER_ROWS, header_row + 1), len(sheet.lines))
    footers = [sheet.sentence(row) for row in below if sheet.filled[row] <= 2]
    columns = [
        f"As at {text}"
        for header, column in zip(sheet.row(header_row), sheet.columns, strict=True)
        if key_of(header) in _DATING_HEADERS
        for text in column.texts[:_FOOTER_ROWS]
    ]
    above = map(sheet.sentence, range(header_row))
    return [sheet.name, *above, *filter(announces_a_date, footers), *columns]


def date_of(name: str, titles: Iterable[str], hints: Hints) -> FileDate:
    """The name and the titles must agree, unless the hint `dated_by` says which counts."""
    stated = {
        "name": periods_in_name(name, hints.date_order),
        "title": periods_in_titles(titles, hints.date_order),
    }
    stated = {place: found for place, found in stated.items() if found and hints.dated_by in (None, place)}
    if not stated:
        return FileDate()
    periods = _common(*stated.values()) if len(stated) > 1 else next(iter(stated.values()))
    stated_by = " and its ".join(stated)
    if not periods:
        problem = f"Its name dates it {_listed(stated['name'])}, but its title {_listed(stated['title'])}"
        fix = 'Check that it is the right file. To say which counts, set dated_by = "name" or "title"'
        return FileDate(_ends(stated["name"] | stated["title"]), stated_by, doubt=Fault(problem, fix, name))
    days = _ends(periods)
    if len(days) > 1:
        problem = f"By its {stated_by}, it may be dated {_listed(periods)}"
        fix = "Leave just the one date in its name, as in inforce_2025-12-31.csv"
        if len({frozenset((day.day, day.month, day.year % 100)) for day in days}) == 1:
            fix = 'Set date_order = "dmy", "mdy" or "ymd"'
        return FileDate(days, stated_by, doubt=Fault(problem, fix, name))
    return FileDate(days, stated_by, min((last - first).days + 1 for first, last in periods))


def _common(some_periods: set[Period], others: set[Period]) -> set[Period]:
    overlaps = (Period(max(a.first, b.first), min(a.last, b.last)) for a in some_periods for b in others)
    return {period for period in overlaps if period.first <= period.last}


def _ends(periods: set[Period]) -> tuple[date, ...]:
    return tuple(sorted({period.last for period in periods}))


def _listed(periods: set[Period]) -> str:
    return some(_ends(periods)).replace(", ", " or ")
