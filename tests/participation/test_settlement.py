from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import dodson
from dodson.participation.adjusted_rates import adjusted, estimate_band
from tests.participation.portfolios import level, portfolio
from tests.valuation import plain
from tests.valuation.books import AS_OF, SULT, endowment, policies

LIGHTER = dodson.MortalityTable.from_rates([0.7 * plain.sult_q(age) for age in range(120)] + [1])
RETURNS = {year: [0.02, 0.07, 0.15][year % 3] for year in range(2000, 2026)}


def settle(book, as_of=AS_OF, returns=RETURNS, interest=0.05, tables=None, charge=0.0, **settings):
    config = {"returns": "fund", "table": "actual", "band": [0.04, 0.09]} | settings
    book = [policy | {"participation": "settlement"} for policy in book]
    tables = {"actual": LIGHTER} if tables is None else tables
    return portfolio(
        book, as_of, returns, interest, settlement=config, surrender_charge=charge, **tables
    ).settlement()


def sult(age, _):
    return plain.sult_q(age)


@pytest.mark.parametrize(
    ("method", "balances"), [(None, (6472.80, 6990.47)), ("level-premium", (7656.14, 8320.91))]
)
def test_the_printed_policy(reference, method, balances):
    """Salem and Fawzi's."""
    printed = pd.read_csv(reference / "settlement_inputs.csv")
    rates = {"technical": printed.q_cso_1958, "actual": printed.q_us_2003}
    tables = {name: dodson.MortalityTable.from_rates(q, first_age=35) for name, q in rates.items()}
    policy = endowment(product="term", issue_age=35, term=15, issue_date="1991-01-01")
    returns = dict(zip(printed.year, printed.return_pct / 100, strict=True))
    settlement = settle(
        [policy], date(2005, 12, 31), returns, 0.0625, tables, band=[0.11238, 0.1303], method=method
    )
    row, lines = settlement.policies().iloc[0], settlement.statements()
    assert (row.status, row.years, row.balance_actual, row.balance_adjusted) == ("matured", 15, *balances)
    assert 100 * settlement.adjusted_rates().adjusted_rate.to_numpy() == approx(
        printed.adjusted_return_pct, abs=0.005001
    )
    balance = 0.0
    for line in lines.itertuples():
        balance = (balance + line.technical_cost - line.adjusted_cost) * (1 + line.adjusted_rate)
        assert line.balance_adjusted == approx(balance)
    assert round(balance, 2) == balances[1]


def test_estimated_bands(reference):
    returns = pd.read_csv(reference / "settlement_inputs.csv").return_pct.to_numpy() / 100
    error = returns.std(ddof=1) / np.sqrt(15)
    assert estimate_band(returns) == approx((0.12425 - 2.1448 * error, 0.12425 + 2.1448 * error), abs=1e-5)
    assert estimate_band(returns, sides=1)[1] == approx(0.12425 + 1.7613 * error, abs=1e-5)
    twice = np.tile(returns, 2)
    assert estimate_band(twice)[1] == approx(0.12425 + 1.96 * twice.std(ddof=1) / np.sqrt(30), abs=1e-5)
    assert sum(settle([endowment()], band=None, band_years=[2001, 2003]).band) / 2 == approx(0.08)
    with pytest.raises(dodson.DodsonError, match="no rate for 1999"):
        settle([endowment()], band=None, band_years=[1999, 2003]).policies()


def test_contribution_and_the_split_of_managements_balance():
    policy = endowment(issue_date=date(2016, 1, 1), premium_term=6)
    reserves = [
        plain.premium_and_reserve(policy, sult, lambda t: 1.05**-t, date(2015 + k, 12, 31)) for k in range(11)
    ]

    def balance(rate_of):
        total = 0.0
        for k in range(10):
            growth, q = 1 + rate_of(RETURNS[2016 + k]), 0.7 * plain.sult_q(40 + k)
            fund = reserves[k][1] + reserves[0][0] * (k < 6)
            total = total * growth + fund * growth - q * 100_000 - (1 - q) * reserves[k + 1][1]
        return total

    actual = balance(lambda rate: rate)
    ceiling, both = (balance({0.02: low, 0.07: 0.07, 0.15: 0.135}.get) for low in (0.02, 0.04))
    row = settle([policy]).policies().iloc[0]
    expected = [actual, both, actual - both, actual - ceiling, both - ceiling, both, both]
    columns = [
        "balance_actual",
        "balance_adjusted",
        "management_balance",
        "management_earned",
        "floor_cost",
        "settlement",
        "owed",
    ]
    assert row[columns].tolist() == approx(expected, abs=0.011)


def test_what_each_exit_is_paid():
    exits = [
        ("died", "2020-06-01"),
        ("surrendered", "2020-06-01"),
        ("lapsed", "2020-06-01"),
        ("surrendered", "2021-01-01"),
    ]
    book = [endowment(status=status, exit_date=day) for status, day in exits]
    rows = settle(
        [*book, endowment(term=8, maturity_benefit=70_000), endowment(count=2)], charge=0.1
    ).policies()
    reserves = [
        plain.premium_and_reserve(endowment(issue_date=date(2016, 1, 1)), sult, lambda t: 1.05**-t, day)[1]
        for day in (date(2020, 6, 1), date(2020, 12, 31))
    ]
    assert rows.status.tolist() == ["died", "surrendered", "lapsed", "surrendered", "matured", "active"]
    assert rows.years.tolist() == [5, 4, 4, 5, 8, 10]
    assert rows.base_amount.tolist() == approx(
        [100_000, 0.9 * reserves[0], 0, 0.9 * reserves[1], 70_000, 0], abs=0.005
    )
    assert rows.settlement.to_numpy() == approx(rows.base_amount + rows.balance_adjusted)
    assert rows.owed.tolist() == [0] * 5 + [rows.balance_adjusted.iloc[-1]]


def test_a_negative_balance_counts_unless_floored():
    rows = [
        settle([endowment()], returns=level(0.0), floor_at_zero=on).policies().iloc[0] for on in (False, True)
    ]
    assert rows[0].settlement == rows[0].balance_adjusted == rows[1].balance_adjusted < 0
    assert rows[1].settlement == rows[1].owed == 0


def test_the_latest_return_may_be_awaited_but_no_other():
    row = settle([endowment()], returns=level(0.07, last=2024)).policies().iloc[0]
    earlier = settle([endowment()], date(2024, 12, 31), level(0.07)).policies().iloc[0]
    assert (row.provisional, row.years, row.balance_adjusted) == (True, 9, earlier.balance_adjusted)
    assert not earlier.provisional
    book = [endowment(), endowment(issue_date="2019-01-01")]
    with pytest.raises(dodson.DataError, match=r"no rate for 2018, which these policies need: P1\."):
        settle(book, returns={year: 0.07 for year in RETURNS if year != 2018}).policies()
    with pytest.raises(dodson.DataError, match="no rate for 2024, which these policies need: P1, P2"):
        settle(book, returns=level(0.07, last=2023)).policies()


def test_a_gap_in_actual_mortality_names_the_year_and_the_policy():
    short = dodson.MortalityTable.from_rates([0.001] * 47)
    with pytest.raises(dodson.DataError, match=r"'P1'.*age 47.*2023"):
        settle([endowment(), endowment(issue_age=30)], tables={"actual": short}).policies()


SINGLE_LIFE_COVER = policies().filter(lambda policy: policy["product"] != "annuity" and "lives" not in policy)


@given(
    SINGLE_LIFE_COVER,
    st.sampled_from(["yearly-cost", "level-premium", "contribution"]),
    st.floats(0.04, 0.09),
)
def test_experience_equal_to_the_basis_leaves_no_balance(policy, method, rate):
    row = settle([policy], AS_OF, level(rate), rate, {"actual": SULT}, method=method).policies().iloc[0]
    assert (row.balance_actual, row.balance_adjusted, row.management_balance) == (0, 0, 0)


def test_contribution_on_one_year_cover_is_the_yearly_cost():
    policy = endowment(product="term", term=1)
    balances = [
        settle([policy], method=method).policies().balance_actual[0]
        for method in ("contribution", "yearly-cost")
    ]
    assert balances[0] == balances[1] == approx(100_000 * plain.sult_q(40) * (1.02 / 1.05 - 0.7), abs=0.005)


@given(st.floats(-0.1, 0.2), st.floats(0, 0.1), st.floats(0, 1))
def test_the_adjusted_rate_never_falls_as_the_return_rises(floor, width, share):
    rates = adjusted(np.linspace(-0.5, 0.8, 400), (floor, floor + width), share)
    assert (np.diff(rates) >= -1e-15).all()
    assert rates.min() == approx(floor)


def test_a_surrender_on_the_last_day_is_paid_the_maturity_less_the_charge():
    policy = endowment(term=10, status="surrendered", exit_date="2025-12-31")
    assert settle([policy], charge=0.1).policies().base_amount[0] == 90_000
