"""Read a yield curve as yearly spot rates, however it is quoted."""

import re

import numpy as np
import pandas as pd

from dodson import spot_rates
from dodson._arrays import Floats
from dodson.errors import DodsonError
from dodson.readers.advice import one_of
from dodson.readers.kinds.rate_values import rate_rows
from dodson.readers.kinds.terms import terms
from dodson.readers.layout.observations import Observations, observe
from dodson.readers.layout.repeats import without_repeats
from dodson.readers.layout.settling import choice_of, settled
from dodson.readers.reading import Log
from dodson.readers.sheet import Sheet
from dodson.readers.values.conventions import said_of
from dodson.readers.values.text import plain, words_of
from dodson.readers.values.time_units import length_in

_TIMES_A_YEAR = {
    "yearly": 1.0,
    "half-yearly": 2.0,
    "quarterly": 4.0,
    "monthly": 12.0,
    "per-month": 12.0,
    "continuous": np.inf,
}
# Twelve times this is still a likely yearly rate.
_LARGEST_MONTHLY_RATE = 0.015
_LARGEST_FACTOR = 2
_INSTANTANEOUS = r"instantan|لحظي"
_OF_LATER_PERIODS = (
    r"\d+ ?[ym] ?\d+ ?[ym]\b|\d+ ?x ?\d+|(years?|months?|\d[ym]) (ahead|forward curve)|starting in"
)


def read_curve(sheet: Sheet, log: Log) -> tuple[pd.DataFrame, pd.DataFrame]:
    seen = observe(sheet, log)
    term = terms(seen, log)
    # Which of several curves is meant comes first, as each has headers of its own.
    without_repeats(seen.take(~np.isnan(term)), pd.DataFrame({"term": term[~np.isnan(term)]}), log)
    wording = seen.wording("term")
    quotes = _quotes(seen, wording, log)
    rows, cells = rate_rows(
        seen, pd.DataFrame({"term": term}), ~np.isnan(term), log, quotes != "discount-factor"
    )
    if quotes == "discount-factor":
        return _from_factors(rows, cells, log)
    instantaneous = quotes == "forward" and _mentions(_INSTANTANEOUS, wording)
    doubt = "The file does not settle how its rates compound"
    compounding = settled("compounding", wording, doubt, log) or ("continuous" if instantaneous else None)
    _doubt_compounding(seen, quotes, compounding, rows["rate"].to_numpy(), log)
    _say_how(quotes, compounding, log)
    term, rate = rows["term"].to_numpy(), rows["rate"].to_numpy()
    # A missing or impossible rate is left for the rules to name.
    if rows.empty or not (rate > -1).all():
        return rows, cells
    times = _TIMES_A_YEAR[compounding or "yearly"]
    if compounding == "per-month":
        rate = 12 * rate
    if quotes == "forward":
        _refuse_loose_forwards(term, instantaneous, wording, log)
        convert = spot_rates.from_instantaneous if instantaneous else spot_rates.from_forwards
        term, rate = convert(term, rate, times)
    elif quotes in ("par", "swap"):
        # A curve that is built from these adjusts and fits the quotes themselves.
        rows, rate = rows.assign(par_rate=rate, coupons=times), _from_par(term, rate, times, log)
    else:
        rate = spot_rates.yearly(rate, times)
    return rows.assign(term=term, rate=rate), cells


def _mentions(pattern: str, wording: list[list[str]]) -> bool:
    return bool(re.search(pattern, plain(" ".join(text for rank in wording for text in rank))))


def _quotes(seen: Observations, wording: list[list[str]], log: Log) -> str | None:
    doubt = "The file may not hold spot rates, and does not settle what it holds"
    quotes = settled("quotes", wording, doubt, log)
    if quotes == "discount-factor" and not log.hints.quotes:
        fix = 'Set columns.rate to a column of spot rates; or, to convert these, quotes = "discount-factor"'
        log.refuse(
            "The values seem to be discount factors, not spot rates", fix, column=seen.columns[0].header
        )
    named = said_of("quotes", [words_of(log.file_name)]) & {"forward", "par", "swap"}
    if quotes is None and named:
        problem = f"Only the file's name says what the rates are, and it suggests {min(named)} rates"
        log.doubt(problem, f"Set {choice_of('quotes')}", guess=f'quotes = "{min(named)}"')
    elif (
        quotes is None and "spot" not in said_of("quotes", [words_of(log.file_name)]) and not _is_plain(seen)
    ):
        log.doubt("The file does not say what its rates are", f"Set {choice_of('quotes')}")
    return quotes


def _is_plain(seen: Observations) -> bool:
    """Whether it is in Dodson's own columns, where a rate is a spot rate."""
    headers = [seen.label_header("term") or "", seen.columns[0].header]
    return [words_of(header)[:1] for header in headers] == [("term",), ("rate",)] and len(seen.columns) == 1


def _doubt_compounding(
    seen: Observations, quotes: str | None, compounding: str | None, rates: Floats, log: Log
) -> None:
    if compounding is not None:
        return
    if (
        length_in(seen.label_header("term") or "") == "months"
        and (np.abs(rates) < _LARGEST_MONTHLY_RATE).all()
    ):
        problem = "The terms are in months, and the rates may be those of a month or of a year"
        log.doubt(problem, f"Set {one_of('compounding', ['yearly', 'per-month', 'monthly', 'continuous'])}")
    elif quotes in ("par", "swap") and seen.label_header("term") is None:
        problem = f"The file does not say how often the coupons behind its {quotes} rates are paid"
        log.doubt(problem, f"Set {one_of('compounding', ['yearly', 'half-yearly', 'quarterly'])}")


def _say_how(quotes: str | None, compounding: str | None, log: Log) -> None:
    if quotes is None:
        log.decide("The rates are taken as spot rates. If they are not, set quotes")
    else:
        log.decide(f"The values are {quotes} rates, by the {'hint' if log.hints.quotes else 'file'}")
    if compounding is None:
        log.decide(
            "Nothing says how the rates compound, so it is assumed to be yearly. If not, set compounding"
        )
    else:
        log.decide(f"Compounding is {compounding}, by the {'hint' if log.hints.compounding else 'file'}")
    if quotes not in (None, "spot") or compounding not in (None, "yearly"):
        log.decide("They were converted to yearly spot rates")


def _refuse_loose_forwards(term: Floats, instantaneous: bool, wording: list[list[str]], log: Log) -> None:
    """Without a hint, forward rates are converted only if they leave no time uncovered."""
    steps = np.diff(np.union1d(term, 0))
    whole = len(steps) > 0 and np.allclose(steps, steps[0], atol=1e-6) and (term[0] == 0 or not instantaneous)
    later = _mentions(_OF_LATER_PERIODS, wording)
    if (later or not whole) and not log.hints.quotes:
        how = (
            "run straight from term to term, and are level before the first"
            if instantaneous
            else "each hold from the term before"
        )
        log.refuse(
            "The values are forward rates, and do not plainly cover all the time up to the last term",
            f'Give spot rates; or, to assume that these {how}, set quotes = "forward"',
        )
    if term[0] == 0 and not instantaneous:
        log.decide("The terms start at 0, so each is the start of its forward rate's period")


def _from_par(term: Floats, rate: Floats, coupons: float, log: Log) -> Floats:
    if coupons == np.inf:
        log.refuse(
            "Par and swap rates do not compound continuously", 'Set compounding = "yearly" or "half-yearly"'
        )
    try:
        return spot_rates.from_par(term, rate, coupons)
    except DodsonError as error:
        log.refuse(str(error), "Check that rate, and the hints quotes and unit")


def _from_factors(rows: pd.DataFrame, cells: pd.DataFrame, log: Log) -> tuple[pd.DataFrame, pd.DataFrame]:
    if log.hints.unit or log.hints.compounding:
        log.refuse("Discount factors have no unit or compounding", "Remove those hints")
    impossible = (rows["rate"] <= 0) | (rows["rate"] > _LARGEST_FACTOR)
    if impossible.any():
        line, value = rows[impossible].iloc[0][["source_line", "rate"]]
        log.refuse(
            "This is not a discount factor", "Give the value today of 1", int(line), value=f"{value:g}"
        )
    log.decide("The values are discount factors, and were converted to yearly spot rates")
    later = (rows["term"] > 0).to_numpy()
    return rows.assign(rate=rows["rate"] ** (-1 / rows["term"]) - 1)[later], cells[later]
