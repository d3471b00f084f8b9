"""`[currency]`: the currency that results are stored in, and the rates from the others."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from dodson.config.section import Number, Section, Whole


def _as_code(code: str) -> str:
    if not code.strip():
        raise ValueError('name a currency, such as "EGP"')
    return code.strip().upper()


Code = Annotated[str, AfterValidator(_as_code)]


class CurrencyConfig(Section):
    reporting: Code
    """The currency of every money column in the warehouse."""
    rates: dict[Code, Annotated[Number, Field(gt=0)]] | str = Field(default_factory=dict)
    """Units of it for one of each other currency: `{ USD = 50.0 }`. These are the rates of the config's own
    `as_of`. Or a source of kind `exchange_rates`, whose latest rate on or before the valuation date
    counts."""
    max_age_days: Annotated[Whole, Field(ge=0)] = 7
    """How many days before the valuation date a source's rate may be dated."""

    @model_validator(mode="after")
    def _check_own_rate(self) -> Self:
        if isinstance(self.rates, dict) and self.rates.get(self.reporting, 1) != 1:
            raise ValueError(f"rates are units of {self.reporting}, so its own can only be 1. Remove it")
        return self
