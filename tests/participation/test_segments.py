"""With segments, ratings and currencies, each policy gets what it would on a basis of its own."""

from datetime import date

import numpy as np
import pytest

import dodson
from tests.participation.portfolios import level, portfolio
from tests.valuation.books import SULT, endowment

AS_OF = date(2025, 12, 31)
SEGMENTS = [{"where": "issue_year < 2015", "interest": 0.02}]
DOLLARS = {"reporting": "EGP", "rates": {"USD": 50}}
Q = SULT.surface(None).q[0]
RATED = dodson.MortalityTable.from_rates(np.minimum(1.5 * Q, 1))
SETTINGS = {
    "settlement": ("settlement", {"returns": "fund", "table": "actual", "band": (0.03, 0.05)}, "settlement"),
    "bonus": ("surplus", {"returns": "fund"}, "liability"),
    "shortening": ("surplus", {"returns": "fund", "participation": 0.5}, "surplus_to_date"),
}


@pytest.mark.parametrize("participation", SETTINGS)
def test_each_policy_has_its_own_guarantee_rating_and_currency(participation):
    key, settings, column = SETTINGS[participation]

    def figures(policies, interest, **options):
        shared = [policy | {"participation": participation} for policy in policies]
        book = portfolio(shared, AS_OF, level(0.07), interest, **{key: settings}, **options)
        return (book.settlement() if key == "settlement" else book.surplus).policies()[column].tolist()

    new, old = endowment(), endowment(issue_date="2012-01-01", maturity_benefit=120_000)
    new |= {"currency": "EGP"}
    mixed = [
        new | {"extra_mortality": 0.5},
        old | {"currency": "USD", "maturity_benefit": None, "maturity_share": 1.2},
        new,
    ]
    alone = [
        *figures([new], 0.03, technical=RATED, actual=RATED),
        50 * figures([old], 0.02)[0],
        *figures([new], 0.03),
    ]
    assert figures(mixed, 0.03, segments=SEGMENTS, currency=DOLLARS) == pytest.approx(alone, abs=0.5)
    assert min(alone) > 500


def test_segments_share_one_buffer():
    policies = [endowment(issue_date=f"{year}-01-01", participation="bonus") for year in (2010, 2012, 2018)]
    rule = {"returns": "fund", "crediting": "buffer", "buffer_target": 0.05, "participation": 0.5}
    whole, split = (
        portfolio(policies, AS_OF, level(0.07), 0.03, surplus=rule, segments=segments).surplus
        for segments in ([], [{"where": "issue_year < 2015", "interest": 0.03}])
    )
    assert split.credited_rates() == pytest.approx(whole.credited_rates())
    assert split.policies()["bonus"].tolist() == pytest.approx(whole.policies()["bonus"].tolist())
    assert max(whole.credited_rates().values()) > 0.05
