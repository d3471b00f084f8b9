"""Canonical rows from a known law, and short ways to build and read a table."""

import numpy as np
import pandas as pd

from dodson.config.section import parse
from dodson.config.tables import TableConfig
from dodson.tables.configured import table_from_config

FIVE_YEARS = [0, 1, *range(5, 86, 5)]


def true_hazard(year=2000):
    """Ages 0 to 129: childhood, a constant and Gompertz ageing, all falling 1% a year."""
    age = np.arange(130)
    return (0.02 / (1 + age) ** 2.5 + 0.0004 + 3e-5 * 1.1**age) * np.exp(-0.01 * (year - 2000))


def groups(edges=FIVE_YEARS, year=2000, hazard=None):
    hazard = true_hazard(year or 2000) if hazard is None else hazard
    q = -np.expm1(-np.add.reduceat(hazard[: edges[-1]], edges[:-1]))
    return pd.DataFrame({"year": year or np.nan, "age": edges[:-1], "age_width": np.diff(edges), "qx": q})


def counts(year=2000, lives=1e5, ages=100):
    """Single ages with exactly the expected deaths."""
    exposure = lives * np.exp(-true_hazard(year).cumsum())[:ages]
    deaths = exposure * true_hazard(year)[:ages]
    return pd.DataFrame(
        {"year": year, "age": range(ages), "age_width": 1, "deaths": deaths, "exposure": exposure}
    )


def build(*rows, years=(2000, 2000), sources=None, **settings):
    config = parse(TableConfig, {"source": "rates", **settings})
    return table_from_config("t", config, {"rates": pd.concat(rows), **(sources or {})}, years)


def said(built):
    return [each.reason for each in built.findings]


def rates(built, sex="M"):
    """q by year (down) and age (across). A static table's year is 0."""
    surface = built.table.surface(sex)
    return pd.DataFrame(surface.q, surface.years if surface.first_year else [0], surface.ages)


def trend_of(built, sex="M"):
    return built.parts[sex].forecaster.trend


def hazards(built, sex="M"):
    """As `rates`, without the closing age."""
    return -np.log1p(-rates(built, sex).iloc[:, :-1])


def group_rates(built, rows):
    """What the built single ages give for each row's group."""
    p = 1 - rates(built)
    places = zip(rows["year"].fillna(0), rows["age"], rows["age_width"], strict=True)
    return np.array([1 - p.loc[year, age : age + width - 1].prod() for year, age, width in places])


def assert_sound(built, rows):
    """Every group comes back, every q is a chance, and the table closes at 120."""
    q = rates(built)
    assert np.abs(group_rates(built, rows) - rows["qx"]).max() < 1e-9
    assert ((q > 0) & (q <= 1)).all(axis=None)
    assert (q[120] == 1).all()
