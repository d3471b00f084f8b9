"""`[solvency]` and `[simple_margin]`: the capital that a regulator asks for."""

from collections.abc import Iterator
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from dodson.config.bases import BasisConfig
from dodson.config.currency import Code
from dodson.config.section import (
    Amount,
    Expression,
    Names,
    Number,
    Rate,
    Section,
    Share,
    WorkspaceFile,
    as_list,
    at_most,
)

_CONDITIONS = ("revisable", "managed_funds", "with_profits")


class Modules(Section):
    equity: Amount | None = None
    """Equity risk."""
    property: Amount | None = None
    """Property risk."""
    spread: Amount | None = None
    """Spread risk."""
    concentration: Amount | None = None
    """Market risk concentrations."""
    currency: Amount | None = None
    """Currency risk."""
    default: Amount | None = None
    """Counterparty default risk."""
    reinsurance_default: Amount | None = None
    """The part of `default` that is due to reinsurers. It enters the net risk margin."""
    disability: Amount | None = None
    """Disability and morbidity risk, within life underwriting."""
    health: Amount | None = None
    """Health underwriting risk."""
    non_life: Amount | None = None
    """Non-life underwriting risk."""
    intangibles: Amount | None = None
    """Intangible asset risk."""

    @model_validator(mode="after")
    def _check_default(self) -> Self:
        if (self.reinsurance_default or 0) > (self.default or 0):
            raise ValueError("reinsurance_default is a part of default, so default must be at least as large")
        return self


class SolvencyConfig(Section):
    basis: str
    """The best-estimate basis. Every book that is valued on it is covered."""
    leave_out_books: Names = ()
    """The books that it does not cover. Every other must be valued on that basis."""
    rules: Annotated[tuple[WorkspaceFile, ...], BeforeValidator(as_list)] = ()
    """Your own file of rules, by its path from the workspace's folder; or a list, among which the valuation
    date chooses. By default Solvency II's. `dodson rules` writes copies to change."""
    assets: str | None = None
    """A source of kind `asset_cash_flows`. Without one, interest risk is on the liabilities alone, and no
    ratio is given."""
    curves: dict[Code, Rate | str] = Field(default_factory=dict)
    """Each currency's risk-free rate or curve, for the assets and the risk margin. It is needed only where
    the policies of that currency do not settle it."""
    earned_premiums: Amount | None = None
    """Gross premiums earned in the last twelve months, for operational risk. Required with
    `previous_earned_premiums`."""
    previous_earned_premiums: Amount | None = None
    """The earned premiums of the twelve months before that."""
    loss_absorption: Amount | None = None
    """What technical provisions and deferred taxes would absorb. It is taken off the SCR."""
    discretionary_benefits: Amount | None = None
    """Your own value of the future bonuses, net of reinsurance, which is added to the best estimate.
    Required if a policy shares in profits."""
    mcr_floor: Amount | None = None
    """The MCR's absolute floor, in the reporting currency."""
    own_funds: Number | None = None
    """Eligible own funds, for the ratios."""
    revisable: Expression | None = None
    """An SQL condition: the annuities that a change in the law or in health can raise."""
    managed_funds: Expression | None = None
    """An SQL condition: the managed group pension funds, which take the larger mass lapse."""
    with_profits: Expression | None = None
    """An SQL condition: further with-profit policies, beside those with a `participation` or a `bonus`."""
    modules: Modules = Field(default_factory=Modules)
    """Your own figures for the capital that Dodson does not work out. One that is not given is left out."""

    @model_validator(mode="after")
    def _check_premiums(self) -> Self:
        if self.previous_earned_premiums is not None and self.earned_premiums is None:
            raise ValueError("previous_earned_premiums has no effect without earned_premiums")
        return self

    @property
    def conditions(self) -> dict[str, str]:
        """Those that are given, by their keys."""
        return {f"solvency.{key}": where for key in _CONDITIONS if (where := getattr(self, key))}


class SimpleMarginConfig(Section):
    basis: str
    """The basis of the reserves, which may be any. Every book that is valued on it is covered."""
    leave_out_books: Names = ()
    """The books that it does not cover. Every other must be valued on that basis."""
    of_reserves: Share
    """Your regulator's share of the reserves."""
    of_capital_at_risk: Annotated[Number, at_most(0.03, "for 0.2% write 0.002")]
    """Your regulator's share of the capital at risk."""
    minimum: Amount | None = None
    """The least margin, in the reporting currency."""
    own_funds: Number | None = None
    """The funds that count towards the margin, for the ratio."""


def why_no_best_estimate(name: str, basis: BasisConfig) -> Iterator[str]:
    for number, each in enumerate(basis.with_segments):
        key = f"bases.{name}.segments.{number}" if number else f"bases.{name}"
        if each.premiums not in ("office", "gross") and (
            each is basis or "premiums" in each.model_fields_set
        ):
            yield f'{key} credits net premiums, and leaves out expenses. Set premiums = "office"'
        if each.floor is not None:
            yield f"{key} has a floor, and a best estimate may be negative. Use a basis with no floor"
