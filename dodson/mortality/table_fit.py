"""How near a built table comes to the figures it was built from."""

import numpy as np
import pandas as pd

from dodson._arrays import Floats
from dodson.config.tables import TableOptions
from dodson.mortality.census import Census, regrouped
from dodson.mortality.history import History
from dodson.mortality.table import probability_of

MATERIAL_GAP = 0.05


def fit_to_censuses(
    censuses: list[Census], history: History, hazard: Floats, options: TableOptions
) -> pd.DataFrame:
    """Each published group beside the built one, and beside one built without that census."""
    parts = []
    for row, census in enumerate(censuses):
        offset = int(history.years[row] - history.years[0])
        left_out = np.full(hazard.shape[1], np.nan)
        if 0 < row < len(censuses) - 1:
            left_out = _without_census(history, row, options)
        merged = census.without_empty_groups().edges
        parts.append(
            {
                "year": np.full(len(census.hazard), census.year or np.nan),
                "age": census.edges[:-1],
                "age_width": census.widths,
                "published_qx": probability_of(census.hazard),
                "built_qx": _grouped(hazard[offset], census, history.first_age),
                "leave_one_out_qx": _grouped(left_out, census, history.first_age),
                "merged": ~(np.isin(census.edges[:-1], merged) & np.isin(census.edges[1:], merged)),
            }
        )
    fit = pd.DataFrame({name: np.concatenate([part[name] for part in parts]) for name in parts[0]})
    published = fit["published_qx"].where(fit["published_qx"] > 0)
    fit.insert(5, "relative_error", fit["built_qx"] / published - 1)
    fit.insert(7, "leave_one_out_error", fit["leave_one_out_qx"] / published - 1)
    return fit


def fit_warning(fit: pd.DataFrame) -> list[str]:
    """A warning if the table misses a published group by a material gap."""
    gaps = fit["relative_error"].abs().where(~fit["merged"])
    if not (gaps > MATERIAL_GAP).any():
        return []
    worst = fit.iloc[int(gaps.argmax())]
    return [
        f"The table misses {(gaps > MATERIAL_GAP).sum()} published figures by more than {MATERIAL_GAP:.0%}. "
        f"At age {worst['age']} in {worst['year']:.0f} it has {worst['built_qx']:.5f} for "
        f"{worst['published_qx']:.5f}. See table_fit; the anchored scheme has no such gap"
    ]


def _without_census(history: History, row: int, options: TableOptions) -> Floats:
    rest = history.of_censuses(np.arange(len(history.years)) != row)
    if options.scheme == "anchored" and not np.isnan(rest.hazard).any():
        # Only the two neighbours matter, which keeps a long annual series quick.
        rest = rest.of_censuses(slice(row - 1, row + 1))
    if np.isnan(rest.hazard).all(axis=0).any():
        return np.full(rest.hazard.shape[1], np.nan)
    return np.asarray(rest.annual(options)[0][history.years[row] - rest.years[0]])


def _grouped(hazard: Floats, census: Census, first_age: int) -> Floats:
    return probability_of(regrouped(hazard, first_age + np.arange(len(hazard) + 1), census.edges))
