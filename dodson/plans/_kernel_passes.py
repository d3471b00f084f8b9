"""Single passes over a book's columns, for what numpy would need several to do."""

import numpy as np

from dodson._arrays import Floats, Ints
from dodson._compile import light_kernel, unsigned
from dodson.vocabulary import ACTIVE, FUTURE, MATURED

NOT_A_DATE = np.iinfo(np.int64).min


@light_kernel
def as_whole(given: Floats, times: int, default: int, out: Ints) -> None:
    """Each value so many `times`, or the default for a NaN."""
    for row in range(len(given)):
        out[row] = default if np.isnan(given[row]) else np.int32(given[row] * times)


@light_kernel
def as_days(seconds: Ints, out: Ints) -> None:
    for row in range(len(seconds)):
        out[row] = NOT_A_DATE if seconds[row] == NOT_A_DATE else seconds[row] // 86_400


@light_kernel
def rank_days(days: Ints, first: int, ranks: Ints, out: Ints) -> None:
    """`ranks[day − first]` becomes the day's place among those that occur, or −1; `out` each row's."""
    ranks[:] = -1
    for day in days:
        ranks[unsigned(day - first)] = 0
    found = 0
    for place in range(len(ranks)):
        if ranks[place] == 0:
            ranks[place], found = found, found + 1
    for row in range(len(days)):
        out[row] = ranks[unsigned(days[row] - first)]


@light_kernel
def states_by_date(months: Ints, entry: Ints, end: Ints, out: Ints) -> None:
    """Each policy's state if it has had no exit, from the completed `months` of its entry."""
    for row in range(len(out)):
        month = months[unsigned(entry[row])]
        state = MATURED if month >= end[row] else ACTIVE
        out[row] = FUTURE if month < 0 else state
