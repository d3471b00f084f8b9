"""Roll a book forward without a workspace, which is quick enough for many dates and for the benchmarks."""

from dataclasses import dataclass

import pandas as pd

from dodson.analyses.reconciliation import Reconciliation
from dodson.capital.regime import regime_at
from dodson.ifrs17.company import Company
from dodson.ifrs17.controls import controls
from dodson.ifrs17.disclosures import Disclosures
from dodson.ifrs17.given import Given
from dodson.ifrs17.measurement import Measurement, Opening
from dodson.ifrs17.risk_adjustment import Risk
from dodson.portfolio import Portfolio


@dataclass
class Closing:
    portfolio: Portfolio
    policies: pd.DataFrame
    company: Company
    disclosed: Disclosures
    controls: pd.DataFrame


def rolled(portfolio, before=None, solvency=None):
    settings, opening, since, carried = portfolio.inputs.config.ifrs17, None, None, None
    risk = Risk(settings, regime_at(portfolio.as_of, {}), solvency)
    if before:
        matched = Reconciliation(before.portfolio.standing, portfolio.standing)
        opening = Opening(before.portfolio.valuation(settings.basis), matched, before.policies)
        since, carried = before.portfolio.as_of, before.company.carried()
    measured = Measurement(portfolio, risk, since, carried, opening)
    assert measured.lacking().empty
    measured.measure()
    totals = measured.sums.totals()
    company = Company(risk, Given(portfolio.inputs), totals, measured.sums.by_year(), since, carried)
    disclosed = Disclosures(company)
    found = controls(
        disclosed.by_coverage(), disclosed.by_component(), before and before.disclosed.balances(), totals
    )
    return Closing(portfolio, measured.carried(), company, disclosed, found)
