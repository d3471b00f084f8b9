"""Sensitivities, longevity costs, experience and movements, as a run stores them."""

from datetime import date

import numpy as np
import pandas as pd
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
from tests.valuation import plain
from tests.valuation.books import AS_OF, SULT, endowment, frame, policies
from tests.workspaces import SULT_CONFIG, Desk

ISSUED = endowment(issue_date=date(2016, 1, 1))
PENSION = {
    "product": "annuity",
    "issue_age": 65,
    "annuity": 10_000,
    "timing": "advance",
    "issue_date": date(2021, 1, 1),
}


def reserve(policy, as_of=AS_OF, scale=1.0, rate=0.05):
    """With the premium fixed at 5% on the SULT."""
    premium = np.divide(*plain.values(policy, lambda age, _: plain.sult_q(age), lambda t: 1.05**-t))

    def q(age, _):
        return 1.0 if age >= 120 else min(1.0, scale * plain.sult_q(age))

    benefits, annuity = plain.values(policy, q, lambda t: (1 + rate) ** -t, as_of)
    return benefits - premium * annuity


def test_the_standard_shocks_and_named_ones(tmp_path):
    config = SULT_CONFIG.replace("interest = 0.05", "interest = 0.05\ninflation = 0.02")
    indexed = PENSION | {"escalation": "inflation"}
    desk = Desk(
        tmp_path,
        config,
        policies=frame(ISSUED, indexed),
        prices="year,rate\n" + "".join(f"{y},0.02\n" for y in range(2021, 2026)),
    )
    desk.run()
    found = desk.frame("FROM sensitivities").set_index(["product", "sensitivity"])
    expected = {
        "mortality_up_15": reserve(ISSUED, scale=1.15),
        "mortality_down_20": reserve(ISSUED, scale=0.8),
        "interest_up_1": reserve(ISSUED, rate=0.06),
        "interest_down_1": reserve(ISSUED, rate=0.04),
        "inflation_up_1": 38007.32,
    }
    assert found.reserve["endowment"].to_dict() == approx(expected, abs=0.005)
    assert found.change.to_numpy() == approx(found.reserve - found.base_reserve)
    rising = reserve(PENSION | {"escalation": 0.03}) * (1.02 / 1.03) ** 5
    assert found.reserve["annuity", "inflation_up_1"] == approx(rising, abs=0.005)
    desk.configure(config + "[sensitivities.both]\nmortality = 0.5\ninterest = -0.02")
    desk.run()
    named = desk.frame("FROM sensitivities WHERE product = 'endowment'")
    assert named.sensitivity.tolist() == ["both"]
    assert named.reserve[0] == approx(reserve(ISSUED, scale=1.5, rate=0.03), abs=0.005)


def test_the_papers_longevity_annuity(tmp_path, reference):
    paper = pd.read_csv(reference / "longevity_annuity_inputs.csv")
    grid = pd.DataFrame(
        [(y, row.age, row.px) for y in paper.year for row in paper.itertuples()],
        columns=["year", "age", "px"],
    )
    sources = {"census": "mortality", "fund": "returns", "prices": "inflation"}
    config = SULT_CONFIG.replace("2025", "2000") + 'valuation = ["current"]\nnew_business = true\n'
    config += "".join(
        f'[sources.{name}]\nkind = "{kind}"\nfiles = "{name}/*"\n' for name, kind in sources.items()
    )
    config += '[tables.built]\nsource = "census"\nmethod = "as-published"\n'
    config += '[bases.current]\ntable = "built"\ninterest = "fund"\ninflation = "prices"\n'
    annuity = PENSION | {
        "issue_age": 70,
        "deferment": 5,
        "timing": "arrears",
        "issue_date": "2001-01-01",
        "annuity": 10**6,
    }
    series = {
        name: paper[["year", column]].set_axis(["year", "rate"], axis=1)
        for name, column in (("fund", "interest"), ("prices", "inflation"))
    }
    desk = Desk(
        tmp_path, config, policies=frame(annuity | {"term": 1}, annuity | {"term": 15}), census=grid, **series
    )
    desk.run()
    costs = desk.frame("FROM longevity_costs ORDER BY policy_id")
    assert costs.generational_value.to_numpy() / 1e6 == approx([0.467086, 2.990142], abs=5e-7)
    assert costs.generational_indexed_value[0] / 1e6 == approx(0.63412, abs=5e-6)
    assert costs.generational_indexed_value[1] / 1e6 == approx(4.969341, abs=5e-7)
    static = np.cumprod([(1 - plain.sult_q(row.age)) / (1 + row.interest) for row in paper.itertuples()])[
        5:
    ].sum()
    assert costs.ratio[1] == approx(2.990142 / static, rel=1e-6)


def test_experience_counts_each_day_at_its_age(tmp_path):
    cover = endowment(issue_age=48, issue_date="2022-07-01")
    book = frame(
        cover | {"count": 100},
        cover | {"status": "died", "exit_date": "2024-10-01", "sum_assured": 300_000},
        cover | {"status": "lapsed", "exit_date": "2026-03-01", "sex": "F"},
    )
    desk = Desk(tmp_path, policies=book)
    desk.run()
    cells = desk.frame("FROM experience WHERE sex = 'M'").set_index(["year", "age_from"])
    central = plain.sult_q(50) / (1 - plain.sult_q(50) / 2)
    assert cells.index.tolist() == [(2024, 40), (2024, 50), (2025, 50)]
    assert cells.exposure.tolist() == approx([101 * 182 / 366, (100 * 184 + 92) / 365, 100])
    row = cells.loc[2024, 50]
    assert (row.actual_deaths, row.actual_amount, row.expected_deaths) == approx(
        (1, 300_000, row.exposure * central)
    )
    assert row.expected_amount == approx((100 * 184 + 3 * 92) / 365 * 100_000 * central, abs=0.005)
    # The exact 95% limits for one event are 0.0253 and 5.572.
    assert (row.ratio_low * row.expected_deaths, row.ratio_high * row.expected_deaths) == approx(
        (0.0253, 5.572), rel=1e-3
    )
    assert desk.value("SELECT actual_deaths FROM experience_totals") == 1


def test_deaths_drawn_from_the_basis_have_a_ratio_near_one(tmp_path):
    rng, n = np.random.default_rng(3), 20_000
    alive = [plain.alive(lambda age, _: plain.sult_q(age), 80, 0, t) for t in range(13)]
    lifetime = np.interp(-rng.random(n), np.negative(alive), range(13))
    issue = pd.Timestamp("2015-01-01") + pd.to_timedelta(rng.integers(0, 365, n), "D")
    death = issue + pd.to_timedelta((lifetime * 365.25).astype(int), "D")
    book = pd.DataFrame(
        PENSION
        | {
            "policy_id": range(n),
            "sex": "F",
            "issue_age": 80,
            "issue_date": issue,
            "status": "died",
            "exit_date": death,
        }
    )
    desk = Desk(tmp_path, SULT_CONFIG + 'analyses = ["experience"]', policies=book)
    desk.run()
    total = desk.frame("FROM experience_totals").iloc[0]
    assert total.ratio_low < 1 < total.ratio_high < 1.04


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
