"""The rates at which a valuation date's amounts become the reporting currency's."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date

import pandas as pd

from dodson.config.currency import CurrencyConfig
from dodson.errors import Fault, doubt, some, unconfirmed

_LARGEST_MOVE = 2


@dataclass(frozen=True, eq=False)
class ExchangeRates:
    config: CurrencyConfig
    rates: Mapping[str, float]
    """Those that may be used, with the reporting currency's own."""
    gaps: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    """For a currency whose quotes cannot be used: why, and the fix."""
    jumps: Mapping[str, Fault] = field(default_factory=dict)
    """For a currency whose rate is far from the one before it, the doubt."""

    @classmethod
    def given(cls, config: CurrencyConfig) -> "ExchangeRates":
        """As the config types them."""
        typed = config.rates if isinstance(config.rates, dict) else {}
        return cls(config, typed | {config.reporting: 1.0})

    @classmethod
    def quoted(
        cls, config: CurrencyConfig, as_of: date, quotes: pd.DataFrame, unit: str | None
    ) -> "ExchangeRates":
        """`quotes` are the source's rows: units of `unit`, or else of the reporting currency."""
        known = quotes[quotes["date"] <= pd.Timestamp(as_of)].sort_values("date")
        source, reporting = f"source {config.rates!r}", config.reporting
        rates, gaps, jumps = {unit or reporting: 1.0}, {}, {}
        for name, own in known.groupby("currency"):
            currency, day, rate = str(name), own["date"].iloc[-1].date(), own["rate"].iloc[-1]
            if (as_of - day).days > config.max_age_days:
                gaps[currency] = (
                    f"the latest rate of {currency} in {source}, of {day}, is more than "
                    f"{config.max_age_days} days before the valuation date",
                    f"Add a later rate, or set currency.max_age_days = {(as_of - day).days}",
                )
            else:
                rates[currency] = rate
                if jump := _jump(own):
                    jumps[currency] = jump
        own_rate = rates.get(reporting)
        if own_rate is None:
            gap = gaps.get(reporting, (f"{source} has no rate of {reporting} to cross it with", "Add one"))
        elif unit is None and own_rate != 1:
            fix = 'On the source, set base to the currency that they are for one of, as in base = "EUR"'
            gap = (
                f"{source} puts {reporting} itself at {own_rate:g}, so its rates are not in {reporting}",
                fix,
            )
        else:
            return cls(config, {name: rate / own_rate for name, rate in rates.items()}, gaps, jumps)
        return cls(config, {reporting: 1.0}, dict.fromkeys([*rates, *gaps], gap))

    def doubts(self, currencies: Iterable[str]) -> list[Fault]:
        """Of the rates that these currencies are converted at."""
        foreign = set(currencies) - {self.config.reporting}
        used = foreign | {self.config.reporting} if foreign else foreign
        return [fault for currency, fault in self.jumps.items() if currency in used]

    def describe_gap(self, currency: str) -> tuple[str, str]:
        """Why a currency has no rate, and the fix."""
        source = self.config.rates
        if currency in self.gaps:
            return self.gaps[currency]
        if isinstance(source, str):
            return f"source {source!r} has no rate for it on or before the valuation date", "Add one"
        return (
            "currency.rates has no rate for it",
            f"Add it there, in {self.config.reporting} for one {currency}",
        )


def _jump(quotes: pd.DataFrame) -> Fault | None:
    """Of the last of one currency's quotes."""
    last, before = quotes.iloc[-1], quotes["rate"].iloc[-2:].iloc[0]
    if 1 / _LARGEST_MOVE <= last["rate"] / before <= _LARGEST_MOVE:
        return None
    currency, day = last["currency"], last["date"].date()
    problem = f"The rate of {currency} goes from {before:g} to {last['rate']:g} on {day}"
    fix = "Check that neither is upside down"
    return unconfirmed(problem, fix, f"currency.rates.{currency}.{day}", last.get("source_file"))


def several_currencies(currencies: Iterable[str]) -> Fault:
    return doubt(
        f"The policies are in several currencies, which cannot be added up: {some(sorted(set(currencies)))}",
        "Set currency.reporting and currency.rates",
    )
