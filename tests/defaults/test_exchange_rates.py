"""A central bank's rates for one euro, used for a book that reports in another currency."""

import pytest

from tests.valuation.books import endowment, frame
from tests.workspaces import SULT_CONFIG, Desk

CONFIG = (
    SULT_CONFIG
    + """analyses = []
[currency]
reporting = "GBP"
rates = "bank"
[sources.bank]
kind = "exchange_rates"
files = "bank/*"
"""
)
BANK = "Date,USD,JPY,GBP\n2025-12-31,1.25,160,0.80\n2025-12-30,1.24,159,0.81\n"


def test_rates_for_one_euro_are_crossed_into_the_reporting_currency(tmp_path):
    policies = frame(*(endowment(currency=each) for each in ("GBP", "EUR", "USD", "JPY")))
    desk = Desk(tmp_path, CONFIG, policies=policies, bank=BANK)
    assert 'base = "EUR"' in desk.attempt().err
    desk.add('base = "EUR"\n')
    assert "Warning" not in desk.run().err
    found = dict(desk.frame("SELECT currency, exchange_rate FROM reserves").to_numpy())
    assert found == pytest.approx({"GBP": 1, "EUR": 0.8, "USD": 0.8 / 1.25, "JPY": 0.8 / 160})
