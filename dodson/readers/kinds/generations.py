"""Tell a table by year of birth from one by calendar year, and put it by calendar year."""

from dataclasses import replace

import numpy as np
import pandas as pd

from dodson._arrays import Bools, Floats
from dodson.readers.kinds.life_table import census_of, later_in_census
from dodson.readers.layout import dimensions
from dodson.readers.layout.observations import Observations
from dodson.readers.layout.settling import choice_of, settled
from dodson.readers.reading import Log
from dodson.readers.values.conventions import said_of
from dodson.readers.values.text import words_of

_DOUBT = "The years may be years of birth, or calendar years"
# Ages that end raggedly are common, where few are left alive, so it takes a longer run to raise the doubt.
_FEWEST_STEPS = {"min": 2, "max": 5}


def years(seen: Observations, age: Floats, log: Log) -> tuple[dimensions.Years, bool]:
    """Each observation's year as written, or NaN; and whether they are years of birth."""
    spans, usable = dimensions.periods(seen, log)
    by_birth = _are_of_birth(seen, spans[:, 0], age, log)
    if by_birth and not log.hints.year_means and _is_a_pyramid(spans[usable, 0], age[usable]):
        spans, by_birth = (
            np.full(spans.shape, _year_of_pyramid(seen, np.nanmax(spans[:, 0] + age), log)),
            False,
        )
    if by_birth:
        # These two hints speak of calendar years, so they wait for `by_calendar_year`.
        log = replace(log, hints=log.hints.model_copy(update={"first_year": None, "last_year": None}))
    year, length, wanted = dimensions.keep_years(spans[:, 0], spans[:, 1], log)
    if by_birth and np.isnan(year).any() and usable[np.isnan(year)].any():
        log.refuse(
            "The table does not give its year of birth", "Set year to it, or remove the hint year_means"
        )
    return dimensions.Years(year, length, wanted & usable), by_birth


def by_calendar_year(rows: pd.DataFrame, log: Log) -> tuple[pd.DataFrame, Bools]:
    """A life is of age x in its year of birth plus x. With the rows come those that are wanted."""
    log.decide("The years are years of birth, so each rate stands in the year of birth plus the age")
    year = (rows["year"] + rows["age"]).to_numpy(float)
    return rows.assign(year=year, birth_year=rows["year"]), dimensions.within_years(year, year, log)


def without_padding(rows: pd.DataFrame) -> pd.DataFrame:
    """Zeros stand at the ages through which a generation is not followed."""
    for name in {"qx", "px", "mx"} & set(rows):
        given = (rows[name] > 0).to_numpy()
        started = pd.Series(given).groupby(census_of(rows)).cummax().to_numpy()
        goes_on = given | later_in_census(rows, given) | (name == "px")
        rows = rows.assign(**{name: rows[name].mask((rows[name] == 0) & ~(started & goes_on))})
    return rows


def _is_a_pyramid(born: Floats, age: Floats) -> bool:
    """Whether each age has its own year of birth, as those alive on one day have."""
    given = ~np.isnan(born + age)
    return len(np.unique(age[given])) > 2 and len(np.unique((born + age)[given])) == 1


def _year_of_pyramid(seen: Observations, reached: float, log: Log) -> float:
    """On 1 January, those aged 0 were born in the year before. NaN leaves it to the hint year."""
    if log.hints.year:
        return np.nan
    years = (int(reached), int(reached) + 1)
    titled = {year for year in years if str(year) in words_of(" ".join(seen.titles))}
    if len(titled) != 1:
        problem = (
            "Each age has one year of birth, so the table is of one day, in a year that it does not name"
        )
        log.refuse(problem, f"Set year = {years[0]} or year = {years[1]}")
    log.decide(f"Each age has one year of birth, so the table is of {min(titled)}, as its title says")
    return min(titled)


def _are_of_birth(seen: Observations, year: Floats, age: Floats, log: Log) -> bool:
    known, wording = seen.records.known, seen.wording("year", "age")
    if "birth_year" in known and "year" in known and log.hints.year_means == "birth":
        log.refuse("The table has calendar years beside its years of birth", "Remove the hint year_means")
    if "birth_year" in known:
        return "year" not in known and log.hints.year_means != "calendar"
    if len(np.unique(year[~np.isnan(year)])) < 2 and not log.hints.year_means:
        # One table is the same under any name, unless it is given a year.
        dated = log.hints.year or not np.isnan(year).all()
        if not (dated and said_of("year_means", wording[:2]) == {"birth"}):
            return False
        if np.isnan(year).all():
            log.refuse(
                "The hint year may be a year of birth, or a calendar year", f"Set {choice_of('year_means')}"
            )
    # A note under a table may speak of births for many reasons, so it only raises the doubt.
    meaning = settled("year_means", wording[:2], _DOUBT, log)
    if meaning is None:
        if said_of("year_means", wording[2:]) == {"birth"}:
            log.refuse(f"{_DOUBT}: a note speaks of births", f"Set {choice_of('year_means')}")
        _refuse_diagonal(seen, year, age, log)
    return meaning == "birth"


def _refuse_diagonal(seen: Observations, year: Floats, age: Floats, log: Log) -> None:
    """Generations that are all followed from one calendar year, or up to one, start or end on a diagonal."""
    given = pd.Series(age)[seen.cells().matches("^[^eE]*[1-9]")]
    for end, fewest in _FEWEST_STEPS.items():
        edge = given.groupby(year[given.index]).agg(end).dropna()
        steps, apart = np.diff(edge.to_numpy()), np.diff(edge.index.to_numpy())
        on_diagonal = int((steps == -apart).sum())
        if on_diagonal >= min(fewest, max(len(steps), 2)) and on_diagonal >= 0.8 * np.count_nonzero(steps):
            verb = "starts" if end == "min" else "ends"
            problem = f"Each year {verb} an age younger than the one before, as years of birth would"
            log.refuse(problem, f"Set {choice_of('year_means')}")
