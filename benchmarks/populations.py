"""The public populations as canonical rows, read without Dodson's readers."""

from pathlib import Path

import numpy as np
import pandas as pd

FIRST_YEAR = 1961


def populations(folder: Path) -> dict[str, pd.DataFrame]:
    """Each has single ages to 99 for every year from 1961, as counts where they are published."""
    found = {"England and Wales M": england_and_wales(folder).query("age < 100")}
    for sex, column in (("M", "Male"), ("F", "Female")):
        for name, prefix in (("Australia", "australia"), ("United Kingdom", "uk")):
            deaths, exposure = (
                _hmd(folder, f"{prefix}_{each}_1x1.txt", column) for each in ("Deaths", "Exposures")
            )
            found[f"{name} {sex}"] = pd.DataFrame({"deaths": deaths, "exposure": exposure}).reset_index()
        states = pd.read_csv(folder / f"national/ssa_PerLifeTables_{sex}_Hist_TR2020.csv", skiprows=4)
        found[f"United States {sex}"] = _rates(_kept(states.rename(columns={"x": "Age"}))["q(x)"])
        found[f"Japan {sex}"] = _rates(-np.expm1(-_hmd(folder, "japan_jmd_Mx_1x1.txt", column)))
    found["France M"] = _rates(_hmd(folder, "france_mltper_1x1.txt", "qx"))
    return {name: rows.assign(age_width=1) for name, rows in sorted(found.items())}


def england_and_wales(folder: Path) -> pd.DataFrame:
    rows = pd.read_csv(folder / "hmd/england_wales_males_1961_2011.csv")
    return rows.rename(columns={"central_exposure": "exposure"}).assign(age_width=1)


def rates_of(rows: pd.DataFrame) -> pd.DataFrame:
    """q by year and age."""
    q = rows["qx"] if "qx" in rows else -np.expm1(-rows["deaths"] / rows["exposure"])
    return rows.assign(qx=q).pivot(index="year", columns="age", values="qx")


def _hmd(folder: Path, name: str, column: str) -> pd.Series:
    table = pd.read_csv(folder / "hmd" / name, sep=r"\s+", skiprows=2, na_values=".")
    return _kept(table.assign(Age=table["Age"].str.rstrip("+").astype(int)))[column]


def _kept(table: pd.DataFrame) -> pd.DataFrame:
    kept = table[(table["Year"] >= FIRST_YEAR) & (table["Age"] < 100)]
    return kept.set_index(["Year", "Age"]).rename_axis(["year", "age"])


def _rates(q: pd.Series) -> pd.DataFrame:
    return q.rename("qx").reset_index()
