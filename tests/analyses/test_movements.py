"""The steps by which the reserve moved between two dates."""

from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import dodson
from dodson.analyses.movements import movement_steps, with_balances
from dodson.plans.opening import open_book
from dodson.readers import read_policies_frame
from dodson.valuation.priced_book import Contracts
from dodson.valuation.reserves import Valuation
from tests.analyses.policies import ISSUED, reserve
from tests.valuation import plain
from tests.valuation.books import AS_OF, SULT, frame, policies
from tests.workspaces import SULT_CONFIG, Desk


def test_each_cause_of_a_movement_has_its_own_step(tmp_path):
    config = SULT_CONFIG + 'valuation = ["current"]\n[bases.current]\ntable = "sult"\ninterest = 0.050\n'
    desk = Desk(tmp_path, config, policies=frame(ISSUED, ISSUED, ISSUED))
    desk.run("--as-of", "2024-12-31")
    assert desk.frame("FROM movements").empty
    doubled, fresh = ISSUED | {"sum_assured": 200_000}, ISSUED | {"issue_date": date(2025, 1, 1)}
    desk.drop(
        "policies/policies.csv",
        frame(ISSUED, ISSUED | {"status": "died", "exit_date": "2025-06-01"}, doubled, fresh),
    )
    desk.change("interest = 0.050", "interest = 0.04\nscale = 1.2")
    desk.run()
    steps = desk.frame("FROM movements ORDER BY step_order").set_index("step").amount
    opening, closing, q = reserve(ISSUED, date(2024, 12, 31)), reserve(ISSUED), plain.sult_q(49)
    old, heavier, new = (
        sum(reserve(each, **basis) for each in (ISSUED, doubled, fresh))
        for basis in ({}, {"scale": 1.2}, {"scale": 1.2, "rate": 0.04})
    )
    expected = dict.fromkeys(steps.index, 0.0) | {
        "opening": 3 * opening,
        "unwinding": 3 * 0.05 * (opening + 2934.2658),
        "expected_cash_flow": 3 * (2934.2658 - q * 100_000),
        "new_business": reserve(fresh),
        "exits": (3 * q - 1) * closing,
        "data_changes": closing,
        "mortality_change": heavier - old,
        "interest_change": new - heavier,
        "closing": new,
    }
    assert steps.to_dict() == approx(expected, abs=0.03)
    assert steps.drop("closing").sum() == approx(desk.value("SELECT sum(reserve) FROM reserves"), abs=1e-6)
    assert str(desk.value("SELECT previous_as_of FROM movements"))[:10] == "2024-12-31"


@pytest.mark.parametrize(
    "interest",
    [
        0.04,
        dodson.SpotCurve({1: 0.01, 10: 0.05}, "last"),
        dodson.YearlyRates({2026: 0.01, 2027: 0.06}, "last"),
    ],
)
@given(book=st.lists(policies(), min_size=1, max_size=4), later=st.dates(date(2026, 1, 1), date(2029, 1, 1)))
def test_rolling_any_book_forward_leaves_next_to_no_residual(interest, book, later):
    rows, basis = read_policies_frame(frame(*book)), dodson.Basis(SULT, interest)

    def valued(as_of):
        whole = open_book(rows, as_of)
        return Valuation(
            Contracts(
                whole.take(whole.to_be_valued(whole.states(as_of), as_of, False)), dodson.Basis(SULT, 0.03)
            ),
            basis,
            as_of,
        )

    old, new = valued(AS_OF), valued(later)
    steps = (
        with_balances(
            movement_steps(old, new),
            *(dict(each.totals()[["product", "reserve"]].to_numpy()) for each in (old, new)),
        )
        .groupby("step")
        .amount.sum()
    )
    # Policy months and days differ by up to two days, which is what a residual may hold.
    assert (
        abs(steps["residual"]) <= 0.1 + 5e-4 * old.reserves()[["pv_benefits", "pv_premiums"]].to_numpy().sum()
    )
    assert (steps[["new_business", "data_changes", "mortality_change", "surplus", "floor"]] == 0).all()
