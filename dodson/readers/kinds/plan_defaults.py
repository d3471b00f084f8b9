"""Fill a book's blanks from its plans. A row's own value wins."""

from typing import Any

import numpy as np
import pandas as pd

from dodson._arrays import Bools
from dodson.errors import some, suggest
from dodson.readers.layout.records import Records, code_of
from dodson.readers.reading import UNKNOWN_PLAN, Log

# Ways of saying the same thing. A row that uses one takes none of the others from its plan.
_ALTERNATIVES = (
    ("term", "term_months"),
    ("issue_age", "birth_date"),
    ("second_issue_age", "second_birth_date"),
    ("issue_date", "duration", "duration_months"),
    ("maturity_benefit", "maturity_share"),
    ("escalation", "indexed", "increase"),
)
_FREQUENCIES = ("frequency", "premium_frequency")
_LISTED = 20


def plan_codes(written: pd.Series, records: Records, log: Log) -> pd.Series:
    """Each row's plan as the config spells it. An unknown code is a fault."""
    plans, header = log.context.plans, records.header("plan")
    if not plans:
        log.decide(f"There is no [plans.CODE], so column {header} is only a label")
        return written
    place, codes = pd.factorize(written)
    alike = [
        [code] if code in plans else [each for each in plans if code_of(each) == code_of(code)]
        for code in codes
    ]
    for number in (number for number, found in enumerate(alike) if len(found) != 1):
        near = (
            suggest(codes[number], plans)
            if len(plans) > _LISTED
            else f"The plans are: {some(plans, _LISTED)}"
        )
        fix = f"Add its [plans.CODE], or map it to one with values.plan. {near.rstrip('.')}"
        log.reject(place == number, records.lines, header, records["plan"], UNKNOWN_PLAN, fix)
    spelt = pd.array([*(found[0] if len(found) == 1 else None for found in alike), None], dtype="str")
    return pd.Series(spelt.take(place))


def with_plan_defaults(found: dict[str, Any], blanks: dict[str, Any], log: Log) -> dict[str, Any]:
    """`found` are the file's canonical columns, and `blanks` gives an empty one of each name's type."""
    if "plan" not in found or not log.context.plans:
        return found
    place, codes = pd.factorize(found["plan"])
    defaults = [*(log.context.plans[code].columns() for code in codes), {}]
    own, filled = {name: pd.Series(column) for name, column in found.items()}, dict(found)
    for name in dict.fromkeys(["product", *sorted({name for each in defaults for name in each})]):
        given = (
            pd.Series([each.get(name) for each in defaults], dtype=object).astype(blanks[name]).take(place)
        )
        wanted = ~_says(own, name, as_zero_too=True)
        for other in {each for names in _ALTERNATIVES if name in names for each in names} - {name}:
            wanted &= ~_says(own, other)
        if name in _FREQUENCIES and "product" in filled:
            wanted &= ~(
                (_says(own, _FREQUENCIES[0]) | _says(own, _FREQUENCIES[1]))
                & np.asarray(filled["product"] != "annuity")
            )
        if name == "loan_rate":
            wanted &= ~_says(own, "cover") | np.asarray(own.get("cover") == "loan")
        given = given.reset_index(drop=True)
        filled[name] = own[name].mask(wanted, given) if name in own else given.where(wanted)
    return filled


def _says(own: dict[str, pd.Series], name: str, as_zero_too: bool = False) -> Bools:
    """Which rows give a value. Extracts write 0 in the columns that a policy does not use."""
    size = len(own["plan"])
    if name not in own:
        return np.zeros(size, bool)
    given = own[name].notna()
    if not as_zero_too and own[name].dtype.kind in "fb" and not name.startswith("duration"):
        given &= (own[name] != 0).fillna(False)
    return given.to_numpy(bool)
