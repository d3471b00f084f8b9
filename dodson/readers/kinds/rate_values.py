"""Observations as rates: fractions, in a row for each key."""

import numpy as np
import pandas as pd

from dodson._arrays import Bools, Floats
from dodson.readers.advice import one_of
from dodson.readers.layout.observations import Observations
from dodson.readers.layout.observed_values import Values, in_units, read_values
from dodson.readers.layout.repeats import without_repeats
from dodson.readers.reading import Log
from dodson.readers.values.captions import RATE_UNITS

# Without a unit, rates are not taken as fractions if the typical one, or the largest, reaches these.
_TYPICAL_AND_LARGEST = {
    "returns": (0.4, 3.0),
    "inflation": (0.4, 3.0),
    "curve": (0.3, 1.0),
    "improvement": (0.15, 1.0),
    "premium_rates": (1.0, 1.5),
}
PLAUSIBLE_RATES = {
    "returns": (-0.5, 0.6),
    "inflation": (-0.1, 0.5),
    "curve": (-0.02, 0.3),
    "improvement": (-0.1, 0.1),
    "premium_rates": (0.0, 1.0),
}
_USUAL_PREMIUM_RATE = 0.2
# From its lowest rate to its highest. One that is steeper is probably a low one, in percent.
_STEEPEST_CURVE = 0.15
_AS_FACTORS = '; for discount factors, set quotes = "discount-factor"'


def as_fractions(values: Values, seen: Observations, log: Log, other_fix: str = "") -> Floats:
    """`other_fix` is what else the values may be, if they are too large for rates."""
    typical, largest = _TYPICAL_AND_LARGEST[log.kind]

    def could_be_fractions(written: Floats) -> bool:
        return bool(
            np.nanmedian(np.abs(written)) < (_USUAL_PREMIUM_RATE if log.kind == "premium_rates" else typical)
        )

    rates, labelled = in_units(values, seen, RATE_UNITS, "rates", could_be_fractions, log)
    size = np.where(labelled, np.nan, np.abs(rates))
    if np.isnan(size).all():
        return rates
    given = size[~np.isnan(size)]
    if np.median(given) >= typical or given.max() >= largest or (given >= 1).mean() > 0.1:
        at = int(np.nanargmax(size))
        usual = "per-mille" if log.kind == "premium_rates" else "percent"
        fix = f'Set unit = "{usual}", or unit = "fraction" if they are fractions after all'
        fix += other_fix
        problem = "The rates have no unit, and look too large for fractions"
        log.refuse(
            problem, fix, int(seen.lines[at]), seen.columns[seen.column[at]].header, seen.cells().text(at)
        )
    low, high = PLAUSIBLE_RATES[log.kind]
    if log.kind == "curve":
        high = min(high, float(np.nanmin(rates)) + _STEEPEST_CURVE)
    if (odd := ~labelled & ((rates < low) | (rates > high))).any():
        line, value = seen.lines[odd.argmax()], rates[odd.argmax()]
        problem = f"The rates have no unit, and as a fraction the one on line {line} would be {value:.0%}"
        log.doubt(problem, f"Check it, and set {one_of('unit', ['fraction', 'percent'])}")
    log.decide("The rates are fractions")
    return rates


def rate_rows(
    seen: Observations, keys: pd.DataFrame, wanted: Bools, log: Log, are_rates: bool = True
) -> tuple[pd.DataFrame, pd.DataFrame]:
    seen, keys = seen.take(wanted), keys[wanted]
    first = without_repeats(seen, keys, log)
    seen, keys = seen.take(first), keys[first]
    values = read_values(seen, log, small=True)
    may_be_factors = log.kind == "curve" and np.nanmax(values.written, initial=0) < 1.1
    other_fix = _AS_FACTORS if may_be_factors else ""
    rate = as_fractions(values, seen, log, other_fix) if are_rates else values.written
    rows = keys.assign(rate=rate, source_line=seen.lines)
    rows, cells = rows.reset_index(drop=True), pd.DataFrame(seen.origin("rate"))
    # A wide table leaves blank the cells that do not apply.
    if len(seen.columns) > 1:
        rows = rows.dropna(subset="rate")
    rows = rows.sort_values(list(keys.columns))
    return rows, cells.loc[rows.index]
