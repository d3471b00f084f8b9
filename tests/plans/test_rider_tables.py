"""A rider's table holds rates of claims, which must not be smoothed or extended as mortality is."""

import math

import pandas as pd
import pytest

import dodson
from tests.workspaces import SULT_CONFIG, Desk

RIDER = """
[sources.claims]
kind = "mortality"
files = "claims/*.csv"
sex = "both"

[riders.illness]
amount = "sum_assured"
rate = "claims"

[tables.claims]
source = "claims"
"""
# A year to run, at age 64, with no premium to come.
POLICY = """policy_id,product,issue_date,issue_age,sex,term,sum_assured,premium_term
A,term,2025-01-01,63,M,2,100000,0
"""
Q64 = 1 - math.exp(-0.00022 - 2.7e-6 * 1.124**64 * 0.124 / math.log(1.124))
ENDS_AT_65 = "age,qx\n" + "".join(f"{age},{0.01 * (age < 65)}\n" for age in range(60, 71))
BANDS = "age,qx\n40-44,0.002\n45-49,0.003\n50-54,0.005\n55-59,0.007\n60-64,0.01\n"


def desk_with(folder, claims, more=""):
    return Desk(folder, SULT_CONFIG + RIDER + more, policies=POLICY, claims=claims)


def test_rates_are_taken_as_given(tmp_path):
    desk = desk_with(tmp_path, ENDS_AT_65)
    desk.run()
    assert float(desk.value("SELECT reserve FROM reserves")) == pytest.approx(
        1e5 * (Q64 + 0.01) / 1.05, abs=0.005
    )


@pytest.mark.parametrize(
    ("claims", "more", "message"),
    [
        (BANDS, "", "for a rider, list a yearly rate for each age"),
        (BANDS, 'method = "double-interpolation"', "has no rate for sex M at age 6"),
        (ENDS_AT_65, 'method = "double-interpolation"', "has no rate for sex M at age 64"),
        ("age,qx\n60,0.01\n61,0.011\n62,0.012\n63,0.013\n", "", "has no rate for sex M at age 64"),
    ],
)
def test_a_rate_that_was_not_given_is_refused(tmp_path, claims, more, message):
    output = desk_with(tmp_path, claims, more).attempt()
    assert output.code == 1
    assert message in " ".join(output.err.split())


@pytest.mark.filterwarnings("ignore:.*old age is extrapolated")
def test_a_notebook_may_use_the_basis_s_own_interpolated_table():
    table = dodson.read_table(
        pd.DataFrame([line.split(",") for line in BANDS.split()[1:]], columns=["age", "qx"])
    )
    rows = pd.DataFrame([POLICY.split()[1].split(",")], columns=POLICY.split()[0].split(","))
    riders = {"again": {"amount": "sum_assured", "rate": table}}
    found = dodson.value(rows, dodson.Basis(table, 0.05), "2025-12-31", riders=riders)
    assert found["reserve"].item() == pytest.approx(2e5 * table.q(64) / 1.05)
    with pytest.raises(dodson.DataError, match="has no rate"):
        dodson.value(rows, dodson.Basis(dodson.soa_table(5), 0.05), "2025-12-31", riders=riders)
