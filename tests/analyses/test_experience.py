"""Actual against expected deaths, as a run stores them."""

import numpy as np
import pandas as pd
from pytest import approx

from tests.analyses.policies import PENSION
from tests.valuation import plain
from tests.valuation.books import endowment, frame
from tests.workspaces import SULT_CONFIG, Desk


def test_experience_counts_each_day_at_its_age(tmp_path):
    cover = endowment(issue_age=48, issue_date="2022-07-01")
    book = frame(
        cover | {"count": 100},
        cover | {"status": "died", "exit_date": "2024-10-01", "sum_assured": 300_000},
        cover | {"status": "lapsed", "exit_date": "2026-03-01", "sex": "F"},
    )
    desk = Desk(tmp_path, SULT_CONFIG + "experience.years = [2024, 2025]", policies=book)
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
    desk = Desk(
        tmp_path, SULT_CONFIG + 'analyses = ["experience"]\nexperience.years = [2015, 2025]', policies=book
    )
    desk.run()
    total = desk.frame("FROM experience_totals").iloc[0]
    assert total.ratio_low < 1 < total.ratio_high < 1.04
