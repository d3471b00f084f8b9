"""What counts of deaths and exposure must mean, before rates or an own table are made from them."""

import re
import unicodedata

import numpy as np
import pandas as pd

from dodson._arrays import Floats
from dodson.readers.kinds.life_table import CENSUS
from dodson.readers.layout import dimensions
from dodson.readers.layout.observations import Observations
from dodson.readers.layout.settling import settled
from dodson.readers.reading import Log
from dodson.readers.values.text import bare_words

_OF_MONEY = re.compile(r"\b(amounts?|sums? (assured|insured|at risk)|montants?|capitaux|مبلغ|مبالغ)\b")


def with_central_exposure(rows: pd.DataFrame, seen: Observations, log: Log) -> pd.DataFrame:
    """Initial exposure runs on from each death to the end of that year of age: half a year, on average."""
    doubt = "The file does not settle whether its exposure is central or initial"
    if "exposure" not in rows or settled("exposure_means", seen.wording()[:2], doubt, log) != "initial":
        return rows
    if "deaths" not in rows:
        fix = "Put the deaths in the same file; or give central exposure, which is less by half the deaths"
        log.refuse("Initial exposure cannot be used without its deaths", fix)
    log.decide("The exposure is initial, so half the deaths were taken off to make it central")
    return rows.assign(exposure=rows["exposure"] - rows["deaths"] / 2)


def refuse_other_than_lives_by_age(seen: Observations, age_key: str, log: Log) -> None:
    """For an insurer's own counts."""
    if age_key == "issue_age" and seen.labels("duration") is None:
        fix = "Give the counts by attained age. If that is what this column holds, set columns.age to it"
        log.refuse("The ages are those at issue", fix, column=seen.records.header(age_key))
    for header in seen.wording()[0]:
        if _OF_MONEY.search(bare_words(header)) or "Sc" in map(unicodedata.category, header):
            log.refuse(
                "These are amounts, and credibility depends on lives", "Give counts of lives", column=header
            )


def sparse_widths(rows: pd.DataFrame, log: Log) -> Floats:
    """Where ages may be missing, their steps do not show whether a bare age starts a group."""
    widths = dimensions.implied_widths(rows.assign(**dict.fromkeys(CENSUS, 0)), CENSUS, log)
    doubtful = rows["age_width"].isna() & (widths > 1)
    if doubtful.any():
        fix = f"Label the groups as 60-64; or set constants.age_width = 1 or {np.max(widths[doubtful]):.0f}"
        log.refuse("These may be single ages with others missing, or the first ages of groups", fix)
    return widths
