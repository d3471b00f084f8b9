from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import dodson
from dodson.participation.surplus import with_surplus_totals
from dodson.vocabulary import SURPLUS_SCHEMES
from tests.participation.portfolios import level, portfolio
from tests.valuation import plain
from tests.valuation.books import AS_OF, endowment

TEN = level(0.10)


def allocate(book, as_of=AS_OF, returns=TEN, interest=0.05, declared_rates=None, charge=0.0, **settings):
    surplus = {"returns": "fund"} | settings
    return portfolio(
        book, as_of, returns, interest, declared=declared_rates, surplus=surplus, surrender_charge=charge
    )


def at(policy, years, **changes):
    """PV benefits and the premium annuity after whole years, at 5%."""
    policy = policy | changes | {"issue_date": date(2016, 1, 1)}
    return plain.values(
        policy, lambda age, _: plain.sult_q(age), lambda t: 1.05**-t, date(2015 + years, 12, 31)
    )


PREMIUM = np.divide(*at(endowment(), 0))
RESERVES = [benefits - PREMIUM * annuity for benefits, annuity in (at(endowment(), t) for t in range(20))]


def test_the_printed_policy_with_compound_bonuses(reference):
    printed = pd.read_csv(reference / "surplus_commutation_4.25pct.csv")
    table = dodson.MortalityTable.from_rates(printed.dx / printed.lx, first_age=30)
    policy = endowment(issue_age=30, sum_assured=20_000, participation="bonus")
    book = portfolio([policy], AS_OF, TEN, 0.0425, technical=table, surplus={"returns": "fund"})
    assert round(book.surplus.policies().sum_assured[0], 2) == 23_717.42


def test_simple_bonuses_and_accounts():
    book = [endowment(participation=scheme) for scheme in ("bonus", "accumulation")]
    rows = allocate(book, compound=False, account_rate=0.03).surplus.policies()
    surplus = 0.05 * np.array(RESERVES[:10])
    assert rows.surplus_to_date.tolist() == approx([surplus.sum()] * 2)
    assert rows.bonus[0] == approx(
        sum(surplus[t - 1] * 100_000 / at(endowment(), t)[0] for t in range(1, 11))
    )
    assert rows.account[1] == approx(surplus @ 1.03 ** np.arange(9, -1, -1))
    assert rows.liability[1] == approx(RESERVES[10] + rows.account[1])


def test_a_premium_falls_to_zero_and_then_cash_is_paid():
    policy = endowment(participation="premium_reduction")
    row = allocate([policy], compound=False).surplus.policies().iloc[0]
    assert row.premium == approx(
        PREMIUM - sum(0.05 * RESERVES[t - 1] / at(policy, t)[1] for t in range(1, 11))
    )
    assert row.cash_paid == 0
    row = allocate([policy], returns=level(0.6)).surplus.policies().iloc[0]
    assert (row.premium, row.liability) == approx((0, at(policy, 10)[0]))
    assert row.cash_paid > 0


def test_shortening_takes_whole_years_and_can_mature_a_policy():
    policy = endowment(participation="shortening")
    row = allocate([policy]).surplus.policies().iloc[0]
    now, sooner = (
        benefits - PREMIUM * annuity
        for benefits, annuity in (at(policy, 10, term=int(row.term) - less) for less in (0, 1))
    )
    assert row.term < 20
    assert row.liability == approx(now + row.account)
    assert 0 <= row.account < sooner - now
    later = allocate([policy], date(2034, 12, 31), level(0.10, last=2040))
    assert later.surplus.policies().status[0] == "matured"
    assert later.valuation("pricing").reserves().empty


CONTRACTS = [
    *({"participation": scheme} for scheme in SURPLUS_SCHEMES),
    *({"participation": scheme, "premium_term": 4, "frequency": 12} for scheme in SURPLUS_SCHEMES),
    *({"participation": scheme, "product": "pure_endowment"} for scheme in SURPLUS_SCHEMES),
    *({"participation": scheme, "maturity_benefit": 60_000, "deferment": 3} for scheme in SURPLUS_SCHEMES),
    *(
        {"participation": scheme, "product": "whole_life", "term": None}
        for scheme in ("bonus", "premium_reduction")
    ),
]


@given(st.integers(20, 65), st.integers(1, 10), st.floats(0.05, 0.2), st.booleans())
def test_every_scheme_conserves_value(age, years, rate, compound):
    """One more year's surplus raises the liability, or is paid in cash, by exactly its amount."""
    book = [
        endowment(issue_age=age, term=30, issue_date=date(2026 - years, 1, 1)) | each for each in CONTRACTS
    ]
    without, with_surplus = (
        allocate(
            book, returns=level(0.09) | {2025: last}, compound=compound, account_rate=0.04
        ).surplus.policies()
        for last in (0.05, rate)
    )
    rise = with_surplus.select_dtypes(float) - without.select_dtypes(float)
    assert (rise.liability + rise.cash_paid).to_numpy() == approx(rise.surplus_to_date.to_numpy(), abs=1e-6)
    assert years == 1 or rate < 0.051 or (rise.surplus_to_date > 0).all()


def test_reserves_include_what_was_allotted():
    book = allocate([endowment(), *(endowment(participation=scheme) for scheme in SURPLUS_SCHEMES)])
    valuation = book.valuation("pricing")
    reserves = valuation.reserves().reserve.to_numpy()
    assert reserves[1:] == approx(book.surplus.policies().liability.to_numpy())
    assert round(reserves[0], 2) == 38007.32
    assert (reserves[1:] > 45_000).all()
    assert valuation.cash_flows().pv_net_outgo.sum() == approx(reserves.sum())


def test_the_final_years_surplus_is_paid_with_the_maturity():
    book = [
        endowment(issue_date="2006-01-01", participation=s)
        for s in ("bonus", "accumulation", "premium_reduction")
    ]
    rows = allocate(book, returns=level(0.05) | {2025: 0.10}).surplus.policies()
    assert [rows.bonus[0], rows.account[1], rows.cash_paid[2]] == approx([0.05 * RESERVES[19]] * 3)
    assert rows.status.tolist() == ["matured"] * 3


def test_participation_and_declared_rates():
    book = [endowment(participation="bonus")]
    rates = allocate(book, returns=TEN | {2020: 0.01}, participation=0.8).surplus.sources().credited_rate
    assert rates.tolist() == approx([0.08] * 4 + [0.05] + [0.08] * 5)
    declared = allocate(book, returns=level(0.3), declared_rates=TEN, declared="declared").surplus
    assert declared.policies().bonus[0] == allocate(book).surplus.policies().bonus[0]


def test_the_buffer_rule_follows_the_fund():
    book = [endowment(participation="accumulation")]
    sources = allocate(
        book, crediting="buffer", buffer_target=0.1, participation=0.5, equity=1000
    ).surplus.sources()
    assets, liability, account = 1000.0, 0.0, 0.0
    for t, found in enumerate(sources.credited_rate):
        rate = max(0.05, 0.5 * ((assets - liability - 1000) / liability - 0.1)) if liability else 0.05
        assert found == approx(rate)
        account = account * (1 + rate) + RESERVES[t] * (rate - 0.05)
        assets, liability = (assets + PREMIUM) * 1.1, RESERVES[t + 1] + account
    assert account > 0


def test_sources_of_surplus():
    exits = [{}, {"status": "died"}, {"status": "surrendered"}, {"status": "lapsed"}]
    book = [
        endowment(participation="bonus", exit_date="2020-05-01" if each else None, **each) for each in exits
    ]
    year = allocate(book, participation=0.5, charge=0.2).surplus.sources().set_index("year").loc[2020]
    strain = 100_000 - RESERVES[5]
    assert year.interest == approx(4 * (RESERVES[4] + PREMIUM) * 0.05, abs=0.005)
    assert year.mortality == approx((4 * plain.sult_q(44) - 1) * strain, abs=0.005)
    assert year.surrender == approx(1.2 * RESERVES[5], abs=0.005)
    assert (year.policy_years, year.allotted) == (4, 0)


@pytest.mark.parametrize("exit_date", ["2020-05-01", "2021-01-01"])
def test_retained_surplus_is_what_the_fund_gained_over_its_liabilities(exit_date):
    exits = [{}] + [
        {"status": status, "exit_date": exit_date} for status in ("died", "surrendered", "lapsed")
    ]
    book = [endowment(term=9) | contract | each for contract in CONTRACTS for each in exits]
    years = with_surplus_totals(
        allocate(book, participation=0.9, charge=0.1, account_rate=0.06).surplus.sources()
    )
    opening = years.closing_liability.shift(fill_value=0.0)
    gained = (opening + years.premiums) * 1.10 - years.benefits - years.closing_liability
    assert years.retained.to_numpy() == approx(gained.to_numpy(), abs=0.03)


def test_an_awaited_return_is_provisional_and_a_gap_is_an_error():
    book = [endowment(participation="bonus")]
    row = allocate(book, returns=level(0.1, last=2024)).surplus.policies().iloc[0]
    assert (row.provisional, row.years) == (True, 9)
    with pytest.raises(dodson.DataError, match="no rate for 2016, which these policies need: P1"):
        allocate(book, returns=level(0.1, first=2017)).surplus.policies()


def test_a_scheme_that_makes_no_sense_is_refused_with_the_reason():
    with pytest.raises(dodson.DataError, match="no maturity date"):
        allocate([endowment(product="whole_life", term=None, participation="shortening")])
