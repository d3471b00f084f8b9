from collections import Counter
from datetime import date, timedelta

import pandas as pd
import pytest

import dodson
from dodson.analyses.lapses import exposure_and_lapses, with_lapse_rates
from dodson.config.hints import Hints
from dodson.plans.opening import open_book
from dodson.readers import read_file, read_policies_frame
from tests.valuation.books import SULT, endowment, frame
from tests.valuation.plain import duration


def studied(rows, as_of, years, **options):
    book = open_book(rows, as_of)
    cells = exposure_and_lapses(book, book.states(as_of), dodson.Basis(SULT, 0.05, **options), as_of, years)
    return with_lapse_rates(cells, 0.95).set_index("policy_year")


def test_a_leaver_is_exposed_to_the_end_of_its_policy_year():
    rows = frame(
        endowment(issue_date="2020-01-01", count=10),
        endowment(issue_date="2020-01-01", status="lapsed", exit_date="2022-03-01"),
        endowment(issue_date="2020-01-01", status="surrendered", exit_date="2022-01-01", count=2),
        endowment(issue_date="2020-01-01", status="died", exit_date="2022-03-15"),
        endowment(issue_date="2020-01-01", status="lapsed", exit_date="2020-06-01"),
        endowment(issue_date="2020-01-01", status="paid_up", term=2),
    )
    found = studied(read_policies_frame(rows), date(2022, 12, 31), (2021, 2022), lapse=[0.3, 0.2, 0.1])
    third = 11 + 73 / 365
    assert found.index.tolist() == [2, 3]
    assert found[
        ["exposure", "lapses", "surrenders", "expected", "rate"]
    ].to_numpy().ravel() == pytest.approx([15, 0, 2, 3, 2 / 15, third, 1, 0, third / 10, 1 / third])


def test_the_actxps_census(public_data):
    path, as_of = public_data / "policies" / "actxps_census.csv", date(2019, 12, 31)
    constants = {"product": "whole_life", "sum_assured": 1}
    hints = Hints(columns={"issue_age": "age"}, constants=constants, ignore=("product",))
    found = studied(read_file(path, "policies", hints).rows, as_of, (2000, 2019))
    exits, exposure = Counter(), Counter()
    for policy in pd.read_csv(path, parse_dates=["issue_date", "term_date"]).itertuples():
        issue, left = policy.issue_date.date(), policy.status != "Active" and policy.term_date.date() <= as_of
        years = duration(issue, policy.term_date.date() if left else as_of + timedelta(1))
        if left and policy.status == "Surrender":
            years = max(-(-years // 1), 1)
            exits[years] += 1
        for year in range(int(-(-years // 1))):
            exposure[year + 1] += min(years - year, 1)
    assert found["surrenders"][found["surrenders"] > 0].to_dict() == exits
    assert found["exposure"].to_dict() == pytest.approx(exposure)
    assert exits.total() > 2800
