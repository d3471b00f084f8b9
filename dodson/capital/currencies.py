"""Which risk-free rates serve each currency's assets, and the risk margin."""

from collections.abc import Callable
from dataclasses import dataclass, field

import pandas as pd

from dodson.capital.interest import StressedRates
from dodson.capital.regime import InterestRules
from dodson.config.root import Config
from dodson.errors import ConfigError, Fault, some, unconfirmed
from dodson.valuation.interest import FlatRate, Interest


@dataclass(eq=False)
class RatesByCurrency:
    config: Config
    rules: InterestRules
    used: pd.DataFrame
    """Each `currency` of the policies, each `interest` that discounts them, and whether it `is_flat`."""
    named: Callable[[str], Interest]
    _found: dict[float | str, StressedRates] = field(default_factory=dict)

    def of(self, currency: str | None) -> StressedRates:
        """None is the reporting currency."""
        assert self.config.solvency is not None
        reporting = self.config.currency.reporting if self.config.currency else None
        currency = currency or reporting
        if currency in self.config.solvency.curves:
            return self._stressed(self.config.solvency.curves[currency])
        found = _settings_in(self.used[self.used["currency"] == currency] if currency else self.used)
        if len(found) == 1:
            return self._stressed(found[0])
        basis = self.config.bases[self.config.solvency.basis]
        if currency == reporting and (basis.interest in found or self.used.empty):
            return self._stressed(basis.interest)
        cause = f"its policies are discounted at {some(found)}" if found else "no policy is in it"
        fix = f"Set solvency.curves.{currency} to" if currency else "Set the basis's own interest to"
        raise ConfigError(
            f"solvency: the risk-free rate of {currency or 'the reporting currency'} is not settled, as "
            f"{cause}. {fix} its rate or curve."
        )

    def every(self) -> list[StressedRates]:
        """Those of the policies, and any others that have been asked for."""
        for each in _settings_in(self.used):
            self._stressed(each)
        return list(self._found.values())

    def cautions(self) -> list[Fault]:
        assert self.config.solvency is not None
        found = []
        for currency, given in self.config.solvency.curves.items():
            own = _settings_in(self.used[self.used["currency"] == currency])
            if own and given not in own:
                problem = (
                    f"solvency.curves.{currency} puts its assets, and any risk margin, on {given}, "
                    f"while its policies are on {some(own)}"
                )
                found.append(unconfirmed(problem, "Remove it", f"solvency.curves.{currency}"))
        for (interest, _), rows in self.used.groupby(["interest", "is_flat"]):
            if rows["currency"].nunique() > 1:
                problem = f"Policies in {some(rows['currency'], 9)} are all discounted at {interest}"
                found.append(
                    unconfirmed(
                        problem,
                        "Give each currency a segment with its own risk-free rates",
                        "solvency.curves",
                    )
                )
        return found

    def _stressed(self, given: float | str) -> StressedRates:
        if given not in self._found:
            interest = self.named(given) if isinstance(given, str) else FlatRate(given)
            self._found[given] = StressedRates(interest, self.rules, self.config.as_of)
        return self._found[given]


def _settings_in(used: pd.DataFrame) -> list[float | str]:
    """As the config gives them."""
    pairs = used[["interest", "is_flat"]].drop_duplicates().to_numpy()
    return [float(name) if is_flat else name for name, is_flat in pairs]
