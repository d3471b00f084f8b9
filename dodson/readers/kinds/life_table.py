"""Work out q from whichever measures a file gives, and check them against each other."""

from dataclasses import replace

import numpy as np
import pandas as pd

from dodson._arrays import Bools, Floats, Ints
from dodson.errors import Fault, some
from dodson.mortality.census import SPARSE_AGE
from dodson.mortality.counts import rate_from_central, rate_from_counts
from dodson.readers.advice import ignore_hint
from dodson.readers.reading import Log, header_of, list_faults

CENSUS = ["sex", "year", "duration"]
COUNTS = ("deaths", "exposure")

# In order of preference. `deaths` stands for deaths over exposure.
_SOURCES = ("qx", "px", "mx", "deaths", "lx")
_HOW = {
    "qx": "as given",
    "px": "as 1 - px",
    "mx": "from the central rates (Reed-Merrell for groups)",
    "deaths": "from deaths over exposure (Reed-Merrell for groups)",
    "lx": "from the fall in lx",
}
# Publishers turn m into q by different formulas, most of all for infants and the very old.
_CENTRAL_RATE_TOLERANCE = 0.25
_EXACT_TOLERANCE = 0.01
_CENTENARIAN = 100


def with_probabilities(
    rows: pd.DataFrame, cells: pd.DataFrame, log: Log
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Add `qx` to rows that are sorted by census and age."""
    found = _candidates(rows)
    if not found:
        log.decide("The file has counts alone, so its rates must come with the other half from another file")
        return rows.assign(qx=np.nan), cells
    source, q = _preferred(rows, found, log)
    for name, other in found.items():
        if name != source:
            _cross_check(rows, cells, found[source], source, name, other, log)
    if "dx" in rows:
        _check_decrements(rows, source, cells, log)
    width = rows["age_width"].to_numpy()
    if source in ("qx", "px"):
        # Bare ages cannot show an open group, but certain death in a group of several years does.
        width = np.where(_is_last(rows) & (q == 1) & (width > 1), np.nan, width)
    cells = cells.assign(qx=cells[source], **{header_of("qx"): cells[header_of(source)]})
    lines = cells[f"{source} line"].fillna(rows["source_line"]).astype("int64")
    rows = rows.assign(qx=np.where(np.isnan(width), 1.0, q), age_width=width, source_line=lines)
    return _without_impossible_old_ages(rows, log), cells


def _preferred(rows: pd.DataFrame, found: dict[str, Floats], log: Log) -> tuple[str, Floats]:
    """Each census takes q from the first measure that it has. The name is that of the first one used."""
    census, closed = census_of(rows), rows["age_width"].notna().to_numpy()
    q = np.full(len(rows), np.nan)
    waiting = np.ones(len(rows), dtype=bool)
    used = []
    for name, values in found.items():
        served = waiting & np.isin(census, census[closed & ~np.isnan(values)])
        if served.any():
            q[served], waiting = values[served], waiting & ~served
            used.append(name)
            log.decide(f"q is taken {_HOW[name]}")
    return (used or list(found))[0], q


def _without_impossible_old_ages(rows: pd.DataFrame, log: Log) -> pd.DataFrame:
    """Crude rates can pass 1 where a handful are left alive."""
    q, age = rows["qx"].to_numpy(), rows["age"].to_numpy()
    dropped = (q > 1) & ((age >= _CENTENARIAN) | ((age >= SPARSE_AGE) & ~later_in_census(rows, q < 1)))
    # With no possible rate at all, it is the unit that is wrong.
    dropped &= (q < 1).any()
    if dropped.any():
        problem = f"q is above 1 at ages {some(np.unique(age[dropped]).astype(int))}, and was left out there"
        log.note(
            problem, "The table's closure covers those ages", int(rows["source_line"].to_numpy()[dropped][0])
        )
    return rows.assign(qx=np.where(dropped, np.nan, q))


def census_keys(rows: pd.DataFrame) -> list[str]:
    """In a table by year of birth, the ages that belong together are those of one generation."""
    by_birth = "birth_year" in rows and rows["birth_year"].notna().all()
    return ["birth_year" if by_birth and name == "year" else name for name in CENSUS if name in rows]


def census_of(rows: pd.DataFrame) -> Ints:
    """A number for each sex, year and duration."""
    return rows.groupby(census_keys(rows), dropna=False).ngroup().to_numpy().astype(np.int64)


def later_in_census(rows: pd.DataFrame, flags: Bools) -> Bools:
    """For each row, whether an older age of its census is flagged."""
    oldest = rows["age"].where(flags).groupby(census_of(rows)).transform("max")
    return (rows["age"] < oldest).to_numpy()


def _is_last(rows: pd.DataFrame) -> Bools:
    return ~later_in_census(rows, np.ones(len(rows), dtype=bool))


def _next_survivors(rows: pd.DataFrame) -> Floats:
    following = rows[["age", "lx"]].groupby(census_of(rows)).shift(-1)
    return following["lx"].where(following["age"] == rows["age"] + rows["age_width"]).to_numpy()


def _candidates(rows: pd.DataFrame) -> dict[str, Floats]:
    width, found = rows["age_width"].to_numpy(), {}
    if "qx" in rows:
        found["qx"] = rows["qx"].to_numpy()
    with np.errstate(over="ignore", invalid="ignore"):
        if "px" in rows:
            found["px"] = np.round(1 - rows["px"].to_numpy(), 15)
        if "mx" in rows:
            found["mx"] = rate_from_central(rows["mx"].to_numpy(), width)
        if "deaths" in rows and "exposure" in rows:
            found["deaths"] = rate_from_counts(rows["deaths"].to_numpy(), rows["exposure"].to_numpy(), width)
        if "lx" in rows:
            alive = rows["lx"].to_numpy()
            dying = alive - _next_survivors(rows)
            dying = np.where(np.isnan(dying), rows.get("dx", np.nan), dying)
            found["lx"] = dying / np.where(alive > 0, alive, np.nan)
    return {name: found[name] for name in _SOURCES if name in found}


def _rounding(values: Floats) -> float:
    """The step to which a column was rounded."""
    values = values[np.abs(values) < 1e15]
    return next((10.0**-places for places in range(12) if (np.round(values, places) == values).all()), 1e-12)


def _cross_check(
    rows: pd.DataFrame, cells: pd.DataFrame, q: Floats, source: str, name: str, other: Floats, log: Log
) -> None:
    slack = np.zeros(len(q))
    for measure in {source, name} - {"deaths"}:
        values = rows[measure].to_numpy()
        per_unit = (
            2 / np.where(values > 0, values, np.nan) if measure == "lx" else rows["age_width"].to_numpy()
        )
        slack += _rounding(values) * per_unit
    relative = _CENTRAL_RATE_TOLERANCE if {source, name} & {"mx", "deaths"} else _EXACT_TOLERANCE
    compared = (q < 1) & (other < 1) & (rows["age"].to_numpy() < _CENTENARIAN)
    differs = compared & (np.abs(q - other) > slack + relative * np.maximum(q, other))
    if not differs.any():
        if compared.any():
            log.decide(f"q from {source} agrees with q from {name} in all {compared.sum():,} rows compared")
        return

    def describe(row: int) -> Fault:
        problem = f"q is {q[row]:.6g} by {source} but {other[row]:.6g} by {name}"
        fix = f'Mend the wrong one, or set measure = "{source}" or "{name}" to use that one alone'
        line = int(cells[f"{source} line"].iloc[row])
        return Fault(
            problem, fix, log.name, line, cells[header_of(source)].iloc[row], cells[source].iloc[row]
        )

    if "deaths" in (source, name):
        # Smoothed rates are often published beside the counts behind them.
        log.warnings.append(replace(describe(int(differs.argmax())), priority="low"))
    else:
        log.faults += list_faults(np.flatnonzero(differs), describe)


def _check_decrements(rows: pd.DataFrame, source: str, cells: pd.DataFrame, log: Log) -> None:
    alive, dying = rows["lx"].to_numpy(), rows["dx"].to_numpy()
    slack = 2 * max(_rounding(alive), _rounding(dying)) + _EXACT_TOLERANCE * np.abs(dying)
    differs = np.abs(alive - _next_survivors(rows) - dying) > slack
    if differs.any():
        problem = f"dx is not the fall in lx at ages {some(rows['age'][differs].astype(int))}"
        if source == "lx":
            headers = cells[header_of("dx")].dropna().unique()
            log.doubt(
                problem,
                f"Mend the wrong one; or, to go by lx, set {ignore_hint([*log.hints.ignore, *headers])}",
            )
        else:
            log.note(problem, "Neither is used", int(rows["source_line"][differs].iloc[0]))
