"""Bring the numbers of a book or a list into their canonical units: years, yearly amounts and fractions."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from dodson._arrays import Floats
from dodson.config.hints import COUNT_UNITS, DERIVED
from dodson.errors import ConfigError, suggest
from dodson.readers.advice import one_of, quoted
from dodson.readers.layout.policy_layout import LARGEST_FRACTION
from dodson.readers.layout.records import Records
from dodson.readers.reading import Log
from dodson.readers.values import captions
from dodson.readers.values.currencies import CURRENCY_CODES
from dodson.readers.values.numbers import Numbers, shifted
from dodson.readers.values.text import key_of, plain, words_of
from dodson.readers.values.time_units import frequency_in, length_in, said_beside

Units = Mapping[str, float]
"""The units of one dimension, each with its size. The canonical one comes first."""
Completion = Callable[[Mapping[str, Floats]], Mapping[str, Floats]]

_YEARS: Units = {"years": 1, "months": 1 / 12}
_MONTHS: Units = {"months": 1, "years": 12}
_FREQUENCIES: Units = {"yearly": 1, "half-yearly": 2, "quarterly": 4, "monthly": 12}
_INSTALMENTS: Units = {**_FREQUENCIES, "per-instalment": np.nan}
_YEARLY: Units = {"yearly": 1}
_SCALES: Units = {
    "ones": 1,
    "hundreds": 100,
    "thousands": 1e3,
    "lakhs": 1e5,
    "millions": 1e6,
    "crores": 1e7,
    "cents": 0.01,
}
_SHARES: Units = {"fraction": 1, "percent": 0.01}

_IN_YEARS = (
    "issue_age",
    "second_issue_age",
    "age",
    "term",
    "premium_term",
    "deferment",
    "duration",
    "guarantee",
)
_MONEY = (
    "sum_assured",
    "maturity_benefit",
    "annuity",
    "premium",
    "increase",
    "benefit",
    "fixed_expense",
    "amount",
    "bonus",
    "loan",
    "surrender_value",
    *("csm", "loss_component", "unamortised_acquisition", "premiums", "expenses", "acquisition_costs"),
)
_LOADINGS = ("claim_expense", "premium_expense", "underwriting_cost", "profit_margin")
_FRACTIONS = (*_LOADINGS, *LARGEST_FRACTION, "risk_aversion", "q_low", "q_high")
_DIMENSIONS: dict[str, tuple[Units, ...]] = {
    **dict.fromkeys(_IN_YEARS, (_YEARS,)),
    **dict.fromkeys((*_MONEY, "count", "lives"), (_SCALES,)),
    **dict.fromkeys(_FRACTIONS, (_SHARES,)),
    **dict.fromkeys(("premium", "annuity"), (_INSTALMENTS, _SCALES)),
    **dict.fromkeys(("escalation", "interest", "loan_rate", "locked_in_rate"), (_SHARES, _YEARLY)),
    "increase": (_YEARLY, _SCALES),
    **dict.fromkeys(("duration_months", "term_months"), (_MONTHS,)),
}
_CURRENCIES = r"([$€£]|(eur|usd|gbp|egp|dzd|da|dh|mad)\b)"
_SHORT_SCALES = {
    "thousands": rf"([x×*]|\bin|\ben) ?1[ ,.']?000s?(?![ ,.']?\d)|\bk ?{_CURRENCIES}|[$€£] ?k\b"
    r"|\bt(eur|chf)\b",
    "millions": rf"\bm ?{_CURRENCIES}|[$€£] ?mn?\b",
    "hundreds": r"\b(hundreds|centaines)\b",
    "lakhs": r"\b(lakhs?|lacs)\b",
    "crores": r"\bcrores?\b",
    "cents": r"\b(cents|centimes|pence|piastres)\b",
}
_TITLED_SCALES = (*COUNT_UNITS, "lakhs", "crores")
# A remark in brackets that is none of these, nor a unit, may be a unit in another language.
_PLAIN_REMARKS = r"da|dh|le|net|gross|total|current|original|basic|brute?|nette|جنيه|دينار|درهم|ريال|"
_LETTERS = {"k": "thousands", "m": "millions", "mn": "millions"}


def in_canonical_units(
    numbers: Mapping[str, Numbers], records: Records, log: Log, completed: Completion = dict
) -> dict[str, Floats]:
    """By canonical name. A header that states another unit is refused, until `column_units` confirms it.

    `completed` fills in the columns' blanks, for the frequencies that an instalment is multiplied by.
    """
    hinted = log.hints.column_units or {}
    for name in hinted.keys() - (numbers.keys() & _DIMENSIONS):
        fitting = [other for other in numbers if other in _DIMENSIONS]
        raise ConfigError(
            f"column_units.{name}: the file has no such column with a unit. {suggest(name, fitting)}"
        )
    found = {name: column.values for name, column in numbers.items()}
    for name, column in numbers.items():
        dimensions, header = _DIMENSIONS.get(name, ()), records.header(name)
        given: list[str] = np.atleast_1d(hinted.get(name, ())).tolist()
        _refuse_wrong_hint(name, given, dimensions)
        if _SHARES not in dimensions:
            problem, fix = "This cannot be a percentage", "Write the number itself"
            log.reject(column.signed, records.lines, header, records[name], problem, fix)
        stated = [_stated(name, header, units, records) for units in dimensions]
        if dimensions and not given and not any(stated):
            _doubt_unknown_remark(name, header, dimensions, log)
        for units, said in zip(dimensions, stated, strict=True):
            unit = next((each for each in given if each in units), None)
            if unit is None and said == "percent" and name in LARGEST_FRACTION:
                unit = _percent(name, column, records, log)
            if unit is None and said is not None:
                _doubt_unit(name, header, said, units, given, log)
                unit = said if said in units and said != "per-instalment" else None
            if unit not in (None, _canonical(units)):
                log.decide(f"Column {header} was converted from {unit} to {_canonical(units)}")
                found[name] = _converted(name, found, str(unit), units, column, completed)
    return found


def _canonical(units: Units) -> str:
    return next(iter(units))


def _refuse_wrong_hint(name: str, given: list[str], dimensions: tuple[Units, ...]) -> None:
    known = [unit for units in dimensions for unit in units]
    if set(given) - set(known) or any(sum(unit in units for unit in given) > 1 for units in dimensions):
        raise ConfigError(f"column_units.{name}: give one unit of each kind, from: {', '.join(known)}.")


def other_unit(name: str, header: str, records: Records) -> str | None:
    """A unit that a header states, in which a canonical column is not."""
    untitled = replace(records, titles=())
    for units in _DIMENSIONS.get(name, ()):
        if said := _stated(name, header, units, untitled):
            return said
    return None


def _stated(name: str, header: str, units: Units, records: Records) -> str | None:
    """The unit of this dimension that the header or a title gives, if it is not the canonical one."""
    if header.startswith(("constants.", DERIVED)):
        return None
    if units in (_YEARS, _MONTHS) or "yearly" in units:
        unit_in = frequency_in if "yearly" in units else length_in
        texts = (header, *(said_beside(name, title) for title in records.titles))
        said = next(filter(None, map(unit_in, texts)), None)
    elif units is _SHARES:
        said = captions.unit_in(header)[0]
    else:
        titled = (scale for title in records.titles if (scale := _scale_in(title)) in _TITLED_SCALES)
        said = _scale_in(header) or _scale_by_last_letter(header)
        said = said or (next(titled, None) if name in _MONEY else None)
    return None if said == _canonical(units) else said


def _doubt_unknown_remark(name: str, header: str, dimensions: tuple[Units, ...], log: Log) -> None:
    # A number in square brackets tells a header from its twin.
    for remark in map("".join, re.findall(r"\((.*?)\)|\[(?!\d+\]$)(.*?)\]", header)):
        is_plain = re.fullmatch(_PLAIN_REMARKS, key_of(remark)) or remark.strip().upper() in CURRENCY_CODES
        if not (is_plain or length_in(remark) or frequency_in(remark)):
            units = dimensions[-1]
            fix = f"Set {one_of(f'column_units.{name}', units)}; or convert it under derive"
            log.doubt(f"The remark ({remark}) is not understood, and may be a unit of {name}", fix, header)


def _scale_in(text: str) -> str | None:
    """Beside an amount, `x 1000` and `kEUR` mean thousands."""
    for scale, pattern in _SHORT_SCALES.items():
        if re.search(pattern, plain(text)):
            return scale
    return captions.unit_in(text)[0]


def _scale_by_last_letter(header: str) -> str | None:
    return _LETTERS.get(("", *words_of(header))[-1])


def _percent(name: str, column: Numbers, records: Records, log: Log) -> str:
    cells, bare = records[name], ~column.signed & (column.values != 0) & ~np.isnan(column.values)
    most = LARGEST_FRACTION[name]
    # A spreadsheet stores a cell that shows 5% as 0.05.
    if cells.typed[cells.codes][bare].all():
        most = max(most, 1.0)
    if bare.any() and np.abs(column.values[bare]).max() <= most:
        problem = f"The header says percent, yet no value is above {most:g}, so they may be fractions already"
        log.refuse(problem, f'Set column_units.{name} = "fraction" or "percent"', column=records.header(name))
    return "percent"


def _doubt_unit(name: str, header: str, said: str, units: Units, given: list[str], log: Log) -> None:
    def setting(unit: str) -> str:
        together = [quoted(each) for each in (*given, unit)]
        return f"column_units.{name} = " + (f"[{', '.join(together)}]" if given else together[0])

    canonical = _canonical(units)
    fix = f"Set {setting(said)} to convert it" if said in units else f"Convert it to {canonical}"
    if (name, said) == ("duration", "months"):
        fix = f"Set columns.duration_months = {quoted(header)} in its place"
    is_a_guess = said == _scale_by_last_letter(header) and not _scale_in(header)
    evidence = f"The header's ending may or may not mean {said}" if is_a_guess else f"The file says {said}"
    problem = f"{evidence}, but {name} is read as {canonical}"
    fix += f"; or, if the values are {canonical} already, {setting(canonical)}"
    log.doubt(problem, fix, header, guess=setting(said) if said in units and not is_a_guess else "")


def _converted(
    name: str, found: Mapping[str, Floats], unit: str, units: Units, column: Numbers, completed: Completion
) -> Floats:
    values = found[name]
    if unit in captions.PLACES:
        return shifted(values, np.where(column.signed, 0, captions.PLACES[unit]))
    if units is _SCALES:
        return shifted(values, np.full(len(values), round(np.log10(units[unit]))))
    if unit == "months":
        return values / 12
    found = completed(found)
    times = _instalments(name, found) if unit == "per-instalment" else units[unit]
    single = (name == "premium") & (found.get("premium_term", np.nan) == 0)
    return np.asarray(values * np.where(single, 1, times))


def _instalments(name: str, found: Mapping[str, Floats]) -> Floats:
    """How many a year. On an assurance, `frequency` is that of the premiums."""
    blank = np.full(len(found[name]), np.nan)
    times = found.get("frequency", blank)
    if name == "premium":
        own = found.get("premium_frequency", blank)
        times = np.where(np.isnan(own) & ~(found.get("annuity", blank) > 0), times, own)
    if np.isnan(times).all():
        raise ConfigError(
            f"column_units.{name}: no column or plan gives the frequency of the instalments. Add one."
        )
    return np.nan_to_num(times, nan=1)
