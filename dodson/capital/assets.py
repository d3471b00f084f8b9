"""The value of the assets' cash flows, before and after the interest stresses."""

from collections.abc import Callable
from datetime import date

import numpy as np
import pandas as pd

from dodson.capital.interest import DIRECTIONS, StressedRates
from dodson.errors import DataError, Fault, counted, note, some
from dodson.plans.calendar import ONE_DAY, calendar_time, end_of
from dodson.plans.exchange import ExchangeRates


def still_to_come(rows: pd.DataFrame, as_of: date) -> tuple[pd.DataFrame, list[Fault]]:
    """The rows, each with its `term`, and a note if some were due by the valuation date."""
    dated, terms = rows["date"].notna().to_numpy(), rows["term"].to_numpy(float, copy=True)
    days = rows["date"][dated].to_numpy().astype("M8[D]")
    terms[dated] = calendar_time(days + ONE_DAY) - calendar_time(end_of(as_of))
    past = dated & (terms <= 0)
    if past.all():
        problem = f"Every asset cash flow was due by the valuation date, {as_of}"
        raise DataError(Fault(problem, "Give those that are still to come", rows["source_file"].iloc[0]))
    paid = counted(int(past.sum()), "asset cash flow is", "asset cash flows are")
    return rows.assign(term=terms)[~past], [note(f"{paid} left out, as due by {as_of}")] if past.any() else []


def asset_values(
    rows: pd.DataFrame,
    exchange: ExchangeRates | None,
    of_policies: set[str],
    rates_of: Callable[[str | None], StressedRates],
) -> dict[str, float]:
    """The `value` on the basic risk-free rates, and that after the stresses, in the reporting currency."""
    if exchange is None:
        currencies = {*rows["currency"].dropna(), *of_policies}
        if len(currencies) > 1:
            problem = f"The assets and policies are in several currencies: {some(sorted(currencies))}"
            raise DataError(Fault(problem, "Set currency.reporting and currency.rates"))
    columns = {"value": "basic_rate"} | {way: f"basic_rate_{way}" for way in DIRECTIONS}
    totals = dict.fromkeys(columns, 0.0)
    in_currency = rows["currency"].fillna(exchange.config.reporting if exchange else "")
    for currency, flows in rows.groupby(in_currency):
        if exchange and currency not in exchange.rates:
            problem, fix = exchange.describe_gap(str(currency))
            raise _refused(flows, f"This cash flow is in {currency}, and {problem}", fix)
        rates = rates_of(str(currency) if exchange else None)
        amounts = flows["amount"].to_numpy() * (exchange.rates[str(currency)] if exchange else 1.0)
        for name, column in columns.items():
            factors = rates.discount(column, flows["term"].to_numpy())
            if np.isnan(factors).any():
                problem, fix = rates.describe_end()
                raise _refused(flows[np.isnan(factors)], f"This cash flow cannot be valued: {problem}", fix)
            totals[name] += float(amounts @ factors)
    return totals


def _refused(flows: pd.DataFrame, problem: str, fix: str) -> DataError:
    return DataError(Fault(problem, fix, flows["source_file"].iloc[0], int(flows["source_line"].iloc[0])))
