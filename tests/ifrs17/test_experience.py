"""What the extracts make of a period."""

from datetime import date

import numpy as np
import pytest

from tests.ifrs17.in_memory import rolled
from tests.ifrs17.test_case import q
from tests.ifrs17.test_properties import START, portfolio_at

pytestmark = pytest.mark.filterwarnings("ignore::dodson.DodsonWarning")

YEAR_END = date(2025, 12, 31)
PLAIN = {"table": "sult", "interest": 0.05, "premiums": "office"}
MONTHLY = PLAIN | {"projection": "monthly", "death_timing": "end-of-month"}
TERM = {"product": "term", "issue_age": 60, "term": 10, "sum_assured": 100_000, "premium": 1200}
SAVER = TERM | {"product": "endowment", "premium": 9000, "surrender_values": [0, 0.05, 0.15]}
PENSION = {"product": "annuity", "issue_age": 70, "annuity": 1200, "frequency": 12, "timing": "arrears"}
PENSION["premium"] = 20_000


def period_of(policy, day=YEAR_END, basis=MONTHLY, issued="2025-01-01", **later):
    """Of a policy that is issued in it."""
    policy = policy | {"issue_date": issued}
    opening = rolled(portfolio_at(START, [policy], basis))
    return rolled(portfolio_at(day, [policy | later], basis), opening).company.period


@pytest.mark.parametrize(
    ("policy", "later", "claims", "investment", "years"),
    [
        (TERM, {}, 0, 0, 1),
        (TERM, {"status": "died", "exit_date": "2025-03-10"}, 100_000, 0, 3 / 12),
        (TERM, {"status": "lapsed", "exit_date": "2025-03-31"}, 0, 0, 3 / 12),
        (SAVER, {"status": "died", "exit_date": "2025-12-10"}, 95_000, 5_000, 1),
        (SAVER, {"status": "surrendered", "exit_date": "2025-12-31"}, 0, 5_000, 1),
        (SAVER, {"status": "surrendered", "exit_date": "2025-06-30", "surrender_value": 777}, 0, 777, 6 / 12),
        (SAVER, {"status": "surrendered", "exit_date": "2025-12-31", "surrender_value": 0}, 0, 5_000, 1),
        (SAVER, {"status": "lapsed", "exit_date": "2025-12-31", "surrender_value": 0}, 0, 0, 1),
        (SAVER, {"status": "lapsed", "exit_date": "2025-12-31"}, 0, 5_000, 1),
        (SAVER | {"term": 1}, {}, 0, 100_000, 1),
        (SAVER | {"survival_benefits": {1: 0.2}}, {}, 0, 20_000, 1),
        (PENSION, {}, 1200, 0, 1),
        (PENSION, {"status": "died", "exit_date": "2025-05-15"}, 400, 0, 5 / 12),
        (PENSION | {"guarantee": 5}, {"status": "died", "exit_date": "2025-05-15"}, 1200, 0, 5 / 12),
    ],
)
def test_what_was_paid_and_the_cover_that_was_given(policy, later, claims, investment, years):
    period = period_of(policy, **later)
    assert (period.actual.claims[0], period.actual.investment[0]) == pytest.approx((claims, investment))
    assert period.cover[0] == pytest.approx(years * policy.get("sum_assured", 1200))


def test_a_policy_that_has_left_pays_no_more_and_costs_no_more():
    basis = MONTHLY | {"expenses": {"maintenance": 24.0}}
    period = period_of(TERM | {"premium_frequency": 12}, basis=basis, status="lapsed", exit_date="2025-02-10")
    assert (period.actual.premiums[0], period.actual.expenses[0]) == pytest.approx((200, 4))
    assert period.amounts()["profit"][0] == pytest.approx(196)


def test_falling_cover_gives_falling_units():
    period = period_of(TERM | {"term": 2, "cover": "straight-line"})
    assert period.cover[0] == pytest.approx(sum(100_000 * (1 - month / 24) / 12 for month in range(12)))


def test_a_policy_of_the_period_is_measured_at_its_issue_and_earns_for_its_own_months():
    period = period_of(TERM | {"term": 1}, basis=MONTHLY, issued="2025-10-01")
    claims = 100_000 * q(60) / 12 * 1.05 ** -(np.arange(1, 13) / 12)
    assert period.new.pv[0] == pytest.approx(claims.sum() - 1200)
    assert period.expected.claims[0] == pytest.approx(100_000 * q(60) * 3 / 12)
    # Its only capital is that of its one year: mortality, catastrophe and a mass lapse.
    deaths = 0.15 * claims.sum()
    extra = 0.0015 / q(60) * claims.sum()
    lapse = 0.4 * (1200 - claims.sum())
    capital = np.sqrt(deaths**2 + extra**2 + lapse**2 + 0.5 * extra * (deaths + lapse))
    assert period.new.risk_adjustment[0] == pytest.approx(0.06 * capital / 1.05)
    assert period.risk_adjustment_released[0] == pytest.approx(0.06 * capital / 1.05 / 4)
    assert period.accretion[0] == pytest.approx(period.new_csm[0] * (1.05**0.25 - 1))


def test_a_death_is_experience_and_only_the_lost_future_adjusts_the_csm():
    alive, dead = (period_of(TERM, **later) for later in ({}, {"status": "died", "exit_date": "2025-12-20"}))
    assert dead.change_in_pv[0] - alive.change_in_pv[0] == pytest.approx(-alive.closing.pv[0])
    assert dead.amounts()["claims"][0] == 100_000 and not dead.closing_margins.csm.any()


def test_survivors_as_expected_change_no_estimate_within_a_year():
    policy, day = TERM | {"issue_date": "2025-01-01", "count": 1000}, date(2025, 6, 30)
    basis = MONTHLY | {"lapse": 0.1}
    opening = rolled(portfolio_at(START, [policy], basis))
    first = rolled(portfolio_at(date(2025, 1, 31), [policy], basis), opening)
    left = 1000 * (1 - q(60) / 2) / (1 - q(60) / 12) * 0.9 ** (5 / 12)
    period = rolled(portfolio_at(day, [policy | {"count": left}], basis), first).company.period
    assert period.change_in_pv[0] == pytest.approx(0, abs=1e-6)


def test_a_change_of_rates_is_finance_and_leaves_the_present_value_on_the_locked_in_curve():
    policy = PENSION | {"issue_date": "2025-01-01"}
    opening = rolled(portfolio_at(START, [policy], MONTHLY, confidence=0.5))
    same, lower = (
        rolled(portfolio_at(YEAR_END, [policy], MONTHLY | {"interest": rate}, confidence=0.5), opening)
        for rate in (0.05, 0.03)
    )
    # The policy is recognised at the opening's rates, and at a confidence of 50% has no risk adjustment.
    assert lower.company.period.closing_margins.csm == pytest.approx(same.company.period.closing_margins.csm)
    rise = lower.company.period.closing.pv - same.company.period.closing.pv
    assert lower.company.period.effect_of_rates == pytest.approx(rise) and rise > 1000


def test_the_confidence_that_is_asked_for_is_the_one_that_is_disclosed():
    policies = [each | {"issue_date": "2025-01-01"} for each in (TERM, PENSION)]
    opening = rolled(portfolio_at(START, policies, PLAIN, confidence=0.75))
    disclosed = rolled(portfolio_at(YEAR_END, policies, PLAIN, confidence=0.75), opening).disclosed
    balances = disclosed.balances()
    np.testing.assert_allclose(
        balances["risk_adjustment"], balances["life_capital"] * 0.67449 / 2.57583, atol=0.01
    )
    assert disclosed.position()["confidence"][0] == pytest.approx(0.75, abs=1e-5)
