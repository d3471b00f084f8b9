"""Death rates from an SOA file. Any layout that cannot be read for certain is refused."""

import re
from typing import NoReturn

import numpy as np
import pandas as pd

from dodson._arrays import Floats, Ints
from dodson.readers.soa.document import Document, Part, Parts, refuse
from dodson.vocabulary import OLDEST_AGE

_MORTALITY = re.compile(r"mortality|cso|life table|group life|^$", re.IGNORECASE)
# The library files these under mortality, but their values are something else.
_NOT_DEATH_RATES = re.compile(r"\bfactors\b|remarriage|plus waiver", re.IGNORECASE)
# AM92 is laid out as q[x−t]+t like its sister tables, but its description does not say so.
_BY_ATTAINED_AGE = ("2360",)
# Selection never hides this much mortality in its last year.
_LEAST_SELECT_RATIO = 0.4
_WORKING_AGES_END = 65


def mortality_rows(document: Document, part: Parts) -> tuple[pd.DataFrame, list[str]]:
    if not _MORTALITY.search(document.content):
        refuse(f"The table holds {document.content.lower()} values, not death rates")
    if _NOT_DEATH_RATES.search(document.title):
        refuse(f"The table, {document.title!r}, does not hold death rates")
    parts = document.chosen(part)
    if _is_in_steps(document):
        if part is not None:
            refuse("The file's parts are the age ranges of one table", "Remove `part`")
        rows, decisions = _by_age(parts, document)
    elif len(parts) == 1 and parts[0].axes == ("age",) and parts[0].single_ages:
        rows, decisions = _by_age(parts, document)
    elif len(parts) == 1 and parts[0].axes == ("age", "year") and parts[0].single_ages:
        rows, decisions = _by_age_and_year(parts[0])
    elif len(parts) == 2 and _is_select(parts[0]) and parts[1].axes == ("age",) and parts[1].single_ages:
        rows, decisions = _select_and_ultimate(parts[0], parts[1], document.identity)
    else:
        _refuse_layout(document, parts)
    _refuse_impossible(rows)
    kept = _up_to_certain_death(rows)
    if len(kept) < len(rows):
        decisions.append(f"Left out {len(rows) - len(kept)} values at ages past certain death")
    return kept, decisions


def _rows(ages: Ints, q: Floats, lines: Ints, **others: Floats | Ints) -> pd.DataFrame:
    columns = {"sex": None, "year": np.nan, "age": ages, "age_width": 1.0, "qx": q}
    return pd.DataFrame({**columns, **others, "source_line": lines})


def _is_in_steps(document: Document) -> bool:
    """Whether the file is one table whose age groups widen from part to part."""
    parts = document.parts
    if any(part.axes != ("age",) for part in parts) or all(part.single_ages for part in parts):
        return False
    ages = np.concatenate([part.ages for part in parts])
    # In other files a five-year step may be a central age or a pivot, not a group.
    grouped = "abridged" in document.title.lower() or _holds_survivors(parts, document)
    return grouped and bool((np.diff(ages) > 0).all())


def _holds_survivors(parts: list[Part], document: Document) -> bool:
    return document.content.lower() == "life table" and bool(parts[0].values[0] > 1)


def _by_age(parts: list[Part], document: Document) -> tuple[pd.DataFrame, list[str]]:
    ages, lines = np.concatenate([p.ages for p in parts]), np.concatenate([p.lines for p in parts])
    values, steps = np.concatenate([p.values for p in parts]), np.diff(ages).astype(float)
    if _holds_survivors(parts, document):
        rising = np.diff(values) > 0
        if rising.any():
            refuse("The number of survivors rises with age", line=int(lines[1:][rising][0]))
        alive = values[:-1] > 0
        q = 1 - values[1:][alive] / values[:-1][alive]
        rows = _rows(ages[:-1][alive], q, lines[:-1][alive], age_width=steps[alive])
        return rows, ["Read the values as survivors, lx"]
    if all(part.single_ages for part in parts):
        return _rows(ages, values, lines), ["Read the values as qx by age"]
    widths = np.append(steps, np.nan if values[-1] == 1 else steps[-1])
    return _rows(ages, values, lines, age_width=widths), ["Read the values as nqx by age group"]


def _by_age_and_year(part: Part) -> tuple[pd.DataFrame, list[str]]:
    rows = _rows(part.ages, part.values, part.lines, year=part.years)
    return rows.sort_values(["year", "age"]), ["Read the values as qx by age and calendar year"]


def _is_select(part: Part) -> bool:
    one_year = part.axes == ("age",) and "select" in part.description.lower()
    return part.single_ages and (one_year or part.axes == ("age", "duration"))


def _select_and_ultimate(select: Part, ultimate: Part, identity: str) -> tuple[pd.DataFrame, list[str]]:
    labelled = select.labels[1] if len(select.axes) == 2 else np.zeros_like(select.ages)
    if labelled.min() > 1:
        refuse(f"The select rates start at duration {labelled.min()}", "Give them from the first year")
    duration = labelled - labelled.min()
    period = int(duration.max()) + 1
    attained = "[x-t]+t" in select.description or identity in _BY_ATTAINED_AGE
    ages = select.ages + (0 if attained else duration)
    decisions = [f"Read select rates for {period} years by {'attained' if attained else 'issue'} age"]
    ultimate_ages = ultimate.ages
    last = duration == period - 1
    if _is_by_issue_age(select, ultimate, ages[last], select.values[last]):
        ultimate_ages = ultimate_ages + period
        decisions.append(f"Read the ultimate rates by issue age, {period} years below the attained age")
    # Some files fill the cells that no life reaches with zeros.
    given = select.values != 0
    if not given.all():
        decisions.append(f"Took {(~given).sum()} select rates of zero as blank")
    parts = [
        _rows(ages, select.values, select.lines, duration=duration.astype(float))[given],
        _rows(ultimate_ages, ultimate.values, ultimate.lines, duration=np.full(len(ultimate_ages), np.nan)),
    ]
    return pd.concat(parts, ignore_index=True), decisions


def _is_by_issue_age(select: Part, ultimate: Part, last_ages: Ints, last_rates: Floats) -> bool:
    """Whether the ultimate rates are the select table's next column, under its issue ages."""
    if not np.array_equal(np.unique(select.ages), ultimate.ages):
        return False
    following = pd.Series(ultimate.values, ultimate.ages).reindex(last_ages).to_numpy()
    adult = (following > 0) & (last_ages >= 40)
    return bool(adult.any() and np.median(last_rates[adult] / following[adult]) < _LEAST_SELECT_RATIO)


def _refuse_layout(document: Document, parts: list[Part]) -> NoReturn:
    if any(part.axes[0] != "age" or part.axes[1:] not in [(), ("duration",), ("year",)] for part in parts):
        problem = "The rates are not by age alone, by age and duration, or by age and calendar year"
    elif not all(part.single_ages for part in parts):
        problem = "The ages step by more than a year, and may be central ages or groups"
    elif len(parts) == 1:
        problem = "There are select rates but no ultimate rates"
    else:
        problem = f"There are {len(parts)} tables, and they are not one select table and its ultimate rates"
    choose = f"Choose one with `part`, or two as `part = [select, ultimate]`. It holds: {document.listing}"
    refuse(problem, choose if len(document.parts) > 1 else "")


def _refuse_impossible(rows: pd.DataFrame) -> None:
    if rows.empty:
        refuse("The table has no rates")
    working = rows["qx"][rows["age"] < _WORKING_AGES_END]
    if (working > 0.5).sum() > len(working) / 2:
        refuse("The values are too large for death rates. They may be survivors or factors")
    for bad, problem, column in (
        (~rows["qx"].between(0, 1), "A death rate is not between 0 and 1", "qx"),
        ((rows["age"] > OLDEST_AGE) & (rows["qx"] < 1), f"A life survives age {OLDEST_AGE}", "age"),
        (rows["age_width"] < 1, "The ages are out of order", "age"),
    ):
        if bad.any():
            first = rows[bad].iloc[0]
            refuse(problem, line=int(first["source_line"]), value=f"{first[column]:g}")


def _up_to_certain_death(rows: pd.DataFrame) -> pd.DataFrame:
    """Files pad the ages that follow an ultimate q of 1, with zeros or ones."""
    certain = rows["qx"] == 1
    if "duration" in rows:
        certain &= rows["duration"].isna()
    end = rows["age"].where(certain).groupby(rows["year"].fillna(0)).transform("min")
    return rows[~(rows["age"] > end)].reset_index(drop=True)
