"""The figures of an input file that an actuary knows at sight, and so can check it by."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from decimal import Decimal

import numpy as np
import pandas as pd

from dodson.config.hints import Kind
from dodson.config.tables import TableOptions
from dodson.errors import DodsonError
from dodson.mortality.build import build_table
from dodson.mortality.life_table import life_expectancy
from dodson.mortality.table import Surface
from dodson.readers.kinds.life_table import COUNTS
from dodson.readers.kinds.lists import ACTUAL_AMOUNTS
from dodson.report.figures import SEX_WORDS

Figures = tuple[str, pd.DataFrame]
"""A title, and a table whose numbers are Decimals, to be shown with the digits that they have."""

_AGES = (0, 20, 40, 60, 65, 80)
_TERMS = (1, 2, 5, 10, 20, 30, 50)
_LAST_YEARS = 5
_PENSION_AGE = 65
_SPREAD = {"lowest": "min", "median": "median", "highest": "max"}


def key_figures(kind: Kind, rows: pd.DataFrame) -> Figures:
    """From sound canonical rows."""
    return _BY_KIND[kind](rows)


def _fixed(value: float, places: int) -> Decimal | None:
    return Decimal(f"{value:.{places}f}") if np.isfinite(value) else None


def _few_years(rows: pd.DataFrame, year: str) -> Iterator[tuple[dict[str, object], pd.DataFrame]]:
    """Each sex's first, middle and last year, with the cells that name them."""
    for sex, own in rows.groupby(rows["sex"].astype(object).fillna(""), sort=False):
        named: dict[str, object] = {"sex": SEX_WORDS.get(str(sex), "both")}
        years = np.unique(own[year].dropna()).astype(int)
        if not len(years):
            yield named, own
            continue
        for chosen in dict.fromkeys(years[[0, len(years) // 2, -1]].tolist()):
            yield named | {"born" if year == "birth_year" else year: str(chosen)}, own[own[year] == chosen]


def _mortality(rows: pd.DataFrame) -> Figures:
    if "qx" not in rows or rows["qx"].isna().all():
        return _counts(rows)
    year = "birth_year" if "birth_year" in rows else "year"
    select = "duration" in rows
    ultimate = rows[rows["duration"].isna()] if select else rows
    first_age, lines = int(ultimate["age"].min()), []
    ages = [age for age in _AGES if first_age <= age <= ultimate["age"].max()] or [first_age]
    if year == "birth_year":
        pensioners = ultimate[year][ultimate["age"] == _PENSION_AGE]
        if pensioners.size:
            ultimate = ultimate[ultimate[year].isin(pensioners)]
    for named, census in _few_years(ultimate, year):
        surface = _single_ages(census)
        q = pd.Series(surface.q[0], surface.ages) if surface else pd.Series(dtype=float)
        e = pd.Series(life_expectancy(surface.q)[0], surface.ages) if surface else q
        lines.append(
            named
            | {
                f"e{age}": _fixed(e.get(age, np.nan), 2)
                for age in sorted({first_age, max(first_age, _PENSION_AGE)})
            }
            | {f"q{age}": _fixed(q.get(age, np.nan), 6) for age in ages}
        )
    if year == "birth_year":
        basis = "along each generation"
    elif select:
        basis = "on the ultimate rates"
    else:
        basis = "on each year's rates"
    return f"Life expectancy {basis}, and yearly q", pd.DataFrame(lines)


def _single_ages(census: pd.DataFrame) -> Surface | None:
    """As a table with the default settings has them; unclosed, if they end too young to close."""
    rows = census.drop(columns="birth_year", errors="ignore").assign(sex=None, year=np.nan)
    for options in (TableOptions(), TableOptions(closure="none")):
        with suppress(DodsonError):
            return build_table("check", rows, options, (0, 0)).table.surface(None)
    return None


def _counts(rows: pd.DataFrame) -> Figures:
    names = [name for name in COUNTS if name in rows]
    lines = [
        named | {name: _fixed(part[name].sum(), 0) for name in names}
        for named, part in _few_years(rows, "birth_year" if "birth_year" in rows else "year")
    ]
    return "Totals over all ages", pd.DataFrame(lines)


def _improvement(rows: pd.DataFrame) -> Figures:
    ages = [age for age in _AGES[1:] if age in rows["age"].to_numpy()] or [int(rows["age"].min())]
    lines = [
        named | {f"age {age}": _fixed(100 * part["rate"][part["age"] == age].mean(), 2) for age in ages}
        for named, part in _few_years(rows, "year")
    ]
    return "Yearly fall in q, in percent", pd.DataFrame(lines)


def _series(rows: pd.DataFrame) -> Figures:
    last = rows.sort_values("year").tail(_LAST_YEARS)
    years = f"{rows['year'].min()} to {rows['year'].max()}"
    title = f"The last years' rates (the mean from {years} is {rows['rate'].mean():.2%})"
    return title, pd.DataFrame(
        {"year": last["year"].astype(str), "percent": [_fixed(100 * rate, 2) for rate in last["rate"]]}
    )


def _curve(rows: pd.DataFrame) -> Figures:
    usual = rows["term"].round(4).isin(_TERMS) | (len(rows) <= len(_TERMS))
    shown = rows[usual | rows["term"].isin([rows["term"].min(), rows["term"].max()])]
    lines = [
        {
            "term": Decimal(f"{term:.4g}"),
            "yearly spot rate (%)": _fixed(100 * rate, 4),
            "discount factor": _fixed((1 + rate) ** -term, 5),
        }
        for term, rate in shown[["term", "rate"]].to_numpy().tolist()
    ]
    return "The curve", pd.DataFrame(lines)


def _premium_rates(rows: pd.DataFrame) -> Figures:
    by = [name for name in ("product", "sex") if name in rows]
    lines = [
        {name: part[name].fillna("any").iloc[0] for name in by}
        | {"ages": f"{part['issue_age'].min():.0f} to {part['issue_age'].max():.0f}"}
        | {name: _fixed(1000 * part["rate"].agg(how), 3) for name, how in _SPREAD.items()}
        for _, part in rows.groupby(by or np.zeros(len(rows)), dropna=False)
    ]
    return "Premium rates, per 1,000 of sum assured", pd.DataFrame(lines)


def _totals(title: str, by: dict[str, pd.Series], amounts: dict[str, pd.Series]) -> Figures:
    """Sums for each group that occurs, and for all of them if they are in one currency."""
    sums = pd.DataFrame(amounts).groupby(list(by.values()), observed=True).sum()
    keys = [
        *np.array(sums.index.tolist(), dtype=str).reshape(len(sums), -1).tolist(),
        ["all", *[""] * (len(by) - 1)],
    ]
    values = [*sums.to_numpy().tolist(), sums.sum().tolist()]
    places = [0 if (sums[name] % 1 == 0).all() else 2 for name in amounts]
    lines = [[*key, *map(_fixed, line, places)] for key, line in zip(keys, values, strict=True)]
    adds_up = len(sums) > 1 and ("currency" not in by or by["currency"].nunique() == 1)
    return title, pd.DataFrame(lines if adds_up else lines[:-1], columns=[*by, *amounts])


def _policies(rows: pd.DataFrame) -> Figures:
    ones = pd.Series(1.0, rows.index)
    count = rows["count"].fillna(1) if "count" in rows else ones
    status = rows["status"].fillna("active") if "status" in rows else pd.Series("active", rows.index)
    amounts = {
        name: rows[name] * count
        for name in ("sum_assured", "maturity_benefit", "annuity", "premium", "bonus", "loan")
        if name in rows
    }
    by = {name: rows[name].fillna("") for name in ("currency", "plan") if name in rows}
    by |= {"product": rows["product"], "status": status}
    return _totals(
        "The book, with yearly annuities and premiums", by, {"rows": ones, "policies": count} | amounts
    )


def _groups(rows: pd.DataFrame) -> Figures:
    amounts = {
        "groups": pd.Series(1.0, rows.index),
        "lives": rows["lives"],
        "cover": rows["lives"] * rows["benefit"],
    }
    return _totals(
        "The groups", {"spread": rows["q_low"].notna().map({True: "given", False: "from staff"})}, amounts
    )


def _claims(rows: pd.DataFrame) -> Figures:
    amounts = {"claims": pd.Series(1.0, rows.index), "amount": rows["amount"]}
    return _totals("The claims", {"year": rows["date"].dt.year}, amounts)


def _staff(rows: pd.DataFrame) -> Figures:
    return _totals("The staff", {"sex": rows["sex"]}, {"employees": rows["count"].fillna(1)})


def _exchange_rates(rows: pd.DataFrame) -> Figures:
    latest = rows.sort_values(["currency", "date"]).drop_duplicates("currency", keep="last")
    figures = {
        "date": latest["date"].dt.strftime("%Y-%m-%d"),
        "rate": [_fixed(each, 6) for each in latest["rate"]],
    }
    return "The latest price of one unit of each currency", latest[["currency"]].assign(**figures)


def _asset_cash_flows(rows: pd.DataFrame) -> Figures:
    by = {"currency": rows["currency"].fillna("reporting")}
    by["due in"] = rows["date"].dt.year.fillna(np.ceil(rows["term"])).astype(int)
    amounts = {"payments": pd.Series(1.0, rows.index), "amount": rows["amount"]}
    return _totals("The assets' cash flows, by year", by, amounts)


def _ifrs17_opening(rows: pd.DataFrame) -> Figures:
    by = {"date": rows["date"].dt.strftime("%Y-%m-%d"), "currency": rows["currency"].fillna("reporting")}
    amounts = {
        "groups": pd.Series(1.0, rows.index),
        "CSM": rows["csm"],
        "loss component": rows["loss_component"],
    }
    return _totals("The opening balances", by, amounts)


def _ifrs17_locked_in(rows: pd.DataFrame) -> Figures:
    last = rows.sort_values(["cohort", "term"]).drop_duplicates(
        ["cohort", "portfolio", "currency"], keep="last"
    )
    figures = {
        "cohort": last["cohort"].astype(int),
        "portfolio": last["portfolio"].fillna("all"),
        "currency": last["currency"].fillna("reporting"),
        "date": last["date"].dt.strftime("%Y-%m-%d"),
        "last term": [f"{each:g}" for each in last["term"]],
        "its rate": [f"{each:.4%}" for each in last["locked_in_rate"]],
    }
    return "The locked-in curves", pd.DataFrame(figures)


def _ifrs17_actuals(rows: pd.DataFrame) -> Figures:
    by = {"to": rows["end_date"].dt.strftime("%Y-%m-%d"), "currency": rows["currency"].fillna("reporting")}
    return _totals("The actual amounts", by, {name.replace("_", " "): rows[name] for name in ACTUAL_AMOUNTS})


_BY_KIND: dict[Kind, Callable[[pd.DataFrame], Figures]] = {
    "mortality": _mortality,
    "exposure": _counts,
    "improvement": _improvement,
    "returns": _series,
    "inflation": _series,
    "curve": _curve,
    "premium_rates": _premium_rates,
    "policies": _policies,
    "groups": _groups,
    "claims": _claims,
    "staff": _staff,
    "exchange_rates": _exchange_rates,
    "asset_cash_flows": _asset_cash_flows,
    "ifrs17_opening": _ifrs17_opening,
    "ifrs17_locked_in": _ifrs17_locked_in,
    "ifrs17_actuals": _ifrs17_actuals,
}
