"""The rates at which a valuation date's amounts become the reporting currency's."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date

import pandas as pd

from dodson.config.currency import CurrencyConfig
from dodson.errors import Fault, some


@dataclass(frozen=True, eq=False)
class ExchangeRates:
    config: CurrencyConfig
    rates: Mapping[str, float]
    """Those that may be used, with the reporting currency's own."""
    stale: Mapping[str, date]
    """The date of each latest rate that is too old."""

    @classmethod
    def at(cls, as_of: date, config: CurrencyConfig, quotes: pd.DataFrame | None = None) -> "ExchangeRates":
        """`quotes` are the rows of the source that the config names."""
        rates = dict(config.rates) if isinstance(config.rates, dict) else {}
        stale = {}
        if quotes is not None:
            known = quotes[quotes["date"] <= pd.Timestamp(as_of)].sort_values("date")
            latest = known.drop_duplicates("currency", keep="last")
            for day, currency, rate in latest[["date", "currency", "rate"]].to_numpy():
                if (as_of - day.date()).days > config.max_age_days:
                    stale[currency] = day.date()
                else:
                    rates[currency] = rate
        return cls(config, rates | {config.reporting: 1.0}, stale)

    def describe_gap(self, currency: str) -> tuple[str, str]:
        """Why a currency has no rate, and the fix."""
        source = self.config.rates
        if currency in self.stale:
            return (
                f"the latest rate in source {source!r}, of {self.stale[currency]}, is more than "
                f"{self.config.max_age_days} days before the valuation date",
                "Add a later rate, or raise currency.max_age_days",
            )
        if isinstance(source, str):
            return f"source {source!r} has no rate for it on or before the valuation date", "Add one"
        return (
            "currency.rates has no rate for it",
            f"Add it there, in {self.config.reporting} for one {currency}",
        )


def several_currencies(currencies: Iterable[str]) -> Fault:
    return Fault(
        f"The policies are in several currencies, which cannot be added up: {some(sorted(set(currencies)))}",
        "Set currency.reporting and currency.rates",
    )
