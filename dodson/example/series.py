"""The demo's mortality, returns and inflation."""

from itertools import pairwise

import numpy as np
import pandas as pd

from dodson.mortality.table import MortalityTable
from dodson.tables import soa_table

YEARS = range(1991, 2006)

_CENSUS_YEARS = range(1980, 2006, 5)
_EDGES = [0, 1, *range(5, 101, 5)]
# Percent a year, 1991 to 2005: the Egyptian insurance regulator's returns on policyholders' funds, as printed
# in Mahmoud Salem and Hani Fawzi's paper on management's efficiency in investing those funds.
_RETURNS = (15.6, 17.7, 17.9, 15.4, 14.3, 13.2, 13.2, 11.2, 10.8, 10.2, 9.2, 8.3, 8.1, 11.02, 10.26)


def population_rates() -> MortalityTable:
    """The US Social Security Administration's single-age rates, from the SOA's library."""
    return soa_table({"M": 1501, "F": 1502}, projection="none")


def census_groups(population: MortalityTable) -> pd.DataFrame:
    """The rates cut down to five-year groups every five years, as a census would publish them."""
    rows = []
    for sex, surface in population.surfaces.items():
        for year, q in zip(surface.years, surface.q, strict=True):
            if year in _CENSUS_YEARS:
                rows += [(sex, year, label, group_q) for label, group_q in _grouped(q).items()]
    return pd.DataFrame(rows, columns=["sex", "year", "age", "qx"]).round(6)


def _grouped(q: np.ndarray) -> dict[str, float]:
    return {
        f"{low}-{high - 1}" if low else "0": 1 - np.prod(1 - q[low:high]) for low, high in pairwise(_EDGES)
    }


def fund_returns() -> pd.DataFrame:
    return pd.DataFrame({"year": YEARS, "rate": np.divide(_RETURNS, 100).round(4)})


def illustrative_inflation() -> pd.DataFrame:
    """An invented series that eases from 9% towards 4%. It describes no country."""
    return pd.DataFrame({"year": YEARS, "rate": (0.04 + 0.05 * 0.8 ** np.arange(len(YEARS))).round(3)})
