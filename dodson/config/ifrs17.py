"""`[ifrs17]`: the general model's groups and risk adjustment."""

import re
from collections.abc import Mapping
from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, model_validator

from dodson.config.section import Expression, Limit, Names, Number, Section, at_most

_EXPRESSIONS = ("portfolio", "profitability", "leave_out")
LABELS = ("ifrs17.portfolio", "ifrs17.profitability")
"""The expressions that give text, and are not conditions."""
_OUT_OF_SCOPE = {
    "the premium allocation approach": r"\bpaa\b|premium allocation",
    "the variable fee approach, for direct participation": r"\bvfa\b|variable fee|participat",
    "reinsurance held": r"reinsur",
    "the OCI option": r"\boci\b|comprehensive|disaggregat",
}


def _as_confidence(level: float) -> float:
    if not 0.5 <= level < 1:
        raise ValueError("must be a fraction from 0.5 to below 1: for 75% write 0.75")
    return level


def _as_day_of_year(text: str) -> str:
    try:
        return f"{date.fromisoformat(f'2001-{text}'):%m-%d}"
    except ValueError:
        raise ValueError('must be a month and a day, such as "12-31"') from None


class Ifrs17Config(Section):
    basis: str
    """The best-estimate basis, with attributable expenses only. Every book valued on it is covered."""
    leave_out_books: Names = ()
    """The books that it does not cover. Every other must be valued on that basis."""
    portfolio: Expression | None = None
    """An SQL expression that names a policy's portfolio when it is first grouped. By default, and where it
    is NULL, the plan, or else the product."""
    profitability: Expression | None = None
    """An SQL expression that gives `onerous`, `safely_profitable` or `remaining` for each older policy,
    where its cohort has several opening balances. New contracts are always tested."""
    leave_out: Expression | None = None
    """An SQL condition: the policies that you measure elsewhere, such as those with direct participation."""
    risk_adjustment: Literal["cost-of-capital", "confidence-level"] | None = None
    """The method of the risk adjustment. By default `confidence-level` if `confidence` is given, and else
    `cost-of-capital`."""
    cost_of_capital: Annotated[Number, at_most(0.3, "for 6% write 0.06")] = 0.06
    """The yearly cost of holding the life capital."""
    confidence: Annotated[Number, Limit(_as_confidence, "number from 0.5 to below 1")] | None = None
    """The one-year confidence level of the risk adjustment. Required under `confidence-level`."""
    year_end: Annotated[str, AfterValidator(_as_day_of_year)] | None = None
    """A month and day, such as "12-31". Each run then rolls from the last closed year end, and gives the year
    to date. By default it rolls from the last closed date of any kind."""

    @model_validator(mode="before")
    @classmethod
    def _refuse_other_models(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        unknown = {key: value for key, value in given.items() if key not in cls.model_fields}
        for key, value in unknown.items():
            words = re.sub(r"[\W_]+", " ", f"{key} {value}".lower())
            for name, pattern in _OUT_OF_SCOPE.items():
                if re.search(pattern, words):
                    raise ValueError(
                        f"{key}: Dodson has the general model alone, and not {name}. Remove the key. "
                        "To measure some policies elsewhere, name them in leave_out"
                    )
        return given

    @model_validator(mode="after")
    def _check_method(self) -> Self:
        if (self.method == "confidence-level") != (self.confidence is not None):
            raise ValueError('risk_adjustment = "confidence-level" and confidence go together')
        if self.confidence is not None and "cost_of_capital" in self.model_fields_set:
            raise ValueError("cost_of_capital has no effect with a confidence level")
        return self

    @property
    def method(self) -> str:
        return self.risk_adjustment or ("confidence-level" if self.confidence else "cost-of-capital")

    @property
    def expressions(self) -> dict[str, str]:
        """Those that are given, by their keys."""
        return {f"ifrs17.{key}": text for key in _EXPRESSIONS if (text := getattr(self, key))}
