"""Turn figures by the age reached in the calendar year into figures by completed years of age."""

import numpy as np
import pandas as pd

from dodson._arrays import Bools, Floats
from dodson.mortality.counts import rate_from_central, rate_from_counts
from dodson.mortality.table import hazard_of, probability_of
from dodson.readers.kinds.life_table import COUNTS, census_of
from dodson.readers.layout.observations import Observations
from dodson.readers.layout.settling import settled
from dodson.readers.reading import Log
from dodson.readers.values.conventions import said_of


def are_reached_in_year(seen: Observations, log: Log) -> bool:
    if log.kind == "exposure" and not log.hints.age_means:
        # A population that is counted at the year's end has its completed ages.
        return said_of("age_means", seen.wording("age")) == {"reached-in-year"}
    doubt = "The file does not settle whether its ages are completed years, or those reached in the year"
    return settled("age_means", seen.wording("age"), doubt, log) == "reached-in-year"


def by_last_birthday(rows: pd.DataFrame, measures: set[str], log: Log) -> tuple[pd.DataFrame, Bools]:
    """Those who reach x in a year spend it, on average, from age x − ½ to x + ½.

    So age x takes half of the hazard, deaths and exposure at x, and half of those at x + 1. Age 0 takes
    all of its own, as no one lives before birth. With the rows come those that have a next age.
    """
    if (rows["age_width"] > 1).any():
        fix = 'Give single ages; or, to take the groups as they are, set age_means = "last-birthday"'
        log.refuse("Ages reached in the year cannot be converted in groups", fix)
    log.decide(
        "The ages are those reached in the year, so each was averaged with the next, and the last left out"
    )
    census, own_share = census_of(rows), np.where(rows["age"] == 0, 1.0, 0.5)

    def following(values: Floats) -> Floats:
        return pd.Series(values).groupby(census).shift(-1).to_numpy()

    def halves(values: Floats, own: Floats | float = own_share) -> Floats:
        return np.asarray(own * values + following(values) / 2)

    changed = {name: halves(rows[name].to_numpy()) for name in COUNTS if name in rows}
    width = rows["age_width"].to_numpy()
    if "mx" in rows:
        changed["mx"] = halves(rows["mx"].to_numpy(), 0.5)
    if {"qx", "px", "lx"} & measures:
        q = rows["qx"].to_numpy()
        changed["qx"] = np.where(q > 1, q, probability_of(halves(hazard_of(q.clip(max=1)))))
    elif "mx" in rows:
        changed["qx"] = rate_from_central(changed["mx"], width)
    elif len(changed) == 2:
        changed["qx"] = rate_from_counts(changed["deaths"], changed["exposure"], width)
    kept = (
        ~np.isnan(following(width)) & (following(rows["age"].to_numpy(float)) == rows["age"] + 1).to_numpy()
    )
    if "qx" in rows:
        kept &= following(rows["qx"].to_numpy()) != 1
    return rows.assign(**changed), kept
