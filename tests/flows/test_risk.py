import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import dodson
from dodson.config.hints import Hints
from dodson.readers import read_file
from tests.workspaces import SULT_CONFIG, Desk, call

SULT = dodson.standard_ultimate()
BOOK = SULT_CONFIG + "analyses = []\n"
POLICIES = """policy_id,product,line,sex,issue_date,issue_age,term,sum_assured,annuity,timing,count
1,term,retail,M,2025-01-01,59,2,100000,,,600
2,term,o'corp,F,2025-01-01,49,2,400000,,,300
3,term,,F,2025-01-01,39,2,50000,,,100
4,annuity,pensions,M,2021-01-01,65,,,10000,advance,50
"""
RUIN = '[books.life.ruin]\npaths = 2000\nloading = 0.1\ncapital = 600_000\namount = "sum-assured"\n'
GROUPS = """group_id,lives,benefit,interest,claim_expense,premium_expense,underwriting_cost,risk_aversion,\
q_low,q_high,beta_a,beta_b
007,1000,100000,0.05,0.01,0.05,0.0001,0.8,0.001,0.05,2,8
008,1000,100000,5%,0.01,0.05,0.0002,0.05,0.001,0.02,1,1
"""
UNSPREAD = "009,,100000,0.05,0.01,0.05,0.0001,1,,,,\n"
GROUPS_CONFIG = 'as_of = 2025-12-31\n[sources.groups]\nkind = "groups"\nfiles = "groups/*"\n'
STAFF_CONFIG = """
[sources.staff]
kind = "staff"
files = "staff/*"
[tables.sult]
law = "makeham"
a = 0.00022
b = 2.7e-6
c = 1.124
[groups.groups]
staff = "staff"
table = "sult"
"""
CLAIMS_CONFIG = """
as_of = 2025-12-31
[sources.claims]
kind = "claims"
files = "claims/*"
[collective.riders]
source = "claims"
sizes = "exponential"
loading = 0.25
capital = 2000
paths = 1000
[reinsurance.riders]
collective = "riders"
loading = 0.25
reinsurer_loading = 0.3
capital = 500
"""
CLAIMS = "line,date,amount\na,2024-01-05,100\nb,2024-07-01,500\na,2025-03-09,300\nb,2025-12-30,700\n"


def warnings(desk):
    return " ".join(desk.frame("FROM warnings")["reason"])


def test_a_book_and_its_lines(tmp_path):
    reinsured = '[reinsurance.r]\nbook = "life"\nloading = 0.1\nreinsurer_loading = 0.15\ncapital = 300_000\n'
    desk = Desk(tmp_path, BOOK + RUIN + reinsured, policies=POLICIES)
    desk.run()
    whole = desk.frame("FROM ruin_metrics").set_index("method")
    lines = desk.frame("FROM ruin_by_line WHERE method = 'exact'").fillna({"line": ""}).set_index("line")
    assert whole.index.tolist() == ["normal", "exact", "simulation"]
    assert set(lines.index) == {"retail", "o'corp", "", "pensions"}
    added = ["expected_claims", "capital", "lives"]
    assert lines[added].sum().tolist() == pytest.approx(whole.loc["exact", added].tolist(), abs=0.02)
    retail, q = lines.loc["retail"], SULT.q(60)
    assert retail["capital"] == pytest.approx(6e5 * 600 * q * (1 - q) * 1e10 / whole["claims_sd"].max() ** 2)
    assert retail["ruin_probability"] == pytest.approx(
        stats.binom.sf(retail["capital"] / 1e5 + 660 * q, 600, q)
    )
    assert lines.loc["pensions", "ruin_probability"] == 0
    assert desk.frame("FROM run_off_ruin")[["trend_risk", "reserve"]].to_numpy().tolist() == [
        [False, pytest.approx(50 * 120_083.03, abs=0.25)]
    ]
    assert "leaves out trend risk" in warnings(desk)
    kept = desk.frame("FROM reinsurance_retentions WHERE retention < 1")
    assert len(kept) > 1
    assert np.ptp(np.log(kept["retention"] * kept["claims_sd"] ** 2 / kept["expected_claims"])) < 1e-5

    desk.change("capital = 600_000", "capital = 600_000\nrun_off_paths = 2500")
    assert "1 steps done" in desk.run().out


def test_trend_risk_comes_from_a_lee_carter_table(tmp_path):
    level = np.random.default_rng(0).normal(-0.02, 0.05, 20).cumsum()
    rates = [(2005 + n, age, SULT.q(age) * np.exp(k)) for n, k in enumerate(level) for age in range(30, 100)]
    fitted = '[sources.rates]\nkind = "mortality"\nfiles = "rates/*"\n'
    fitted += '[tables.fitted]\nsource = "rates"\nmethod = "lee-carter"\n'
    desk = Desk(
        tmp_path,
        BOOK + fitted + RUIN + 'trend = "sult"\n',
        policies=POLICIES.replace("advance,50", "advance,5000"),
        rates=pd.DataFrame(rates, columns=["year", "age", "qx"]),
    )
    refused = desk.attempt()
    assert refused.code == 2 and "books.life.ruin.trend: table 'sult' has no fitted model" in refused.err
    borrowed = BOOK + fitted + RUIN + 'run_off_policies = 500\ntrend = "fitted"'
    own = BOOK.replace('table = "sult"', 'table = "fitted"') + fitted + RUIN + "run_off_policies = 500"
    for config in (borrowed, own):
        desk.configure(config)
        desk.run()
        without, with_trend = desk.frame("FROM run_off_ruin ORDER BY trend_risk").itertuples()
        assert with_trend.trend_table == "fitted" and with_trend.cost_sd > 3 * without.cost_sd


@pytest.mark.parametrize(
    "policy", ["1,term,a,M,2001-01-01,30,2,1000,,,1", "1,pure_endowment,a,M,2020-01-01,30,20,1000,,,1"]
)
def test_nothing_in_force_or_no_death_cover_is_a_normal_case(tmp_path, policy):
    more = (
        '[reinsurance.r]\nbook = "life"\nloading = 0\nreinsurer_loading = 0.1\n[samples.s]\nbook = "life"\n'
    )
    desk = Desk(tmp_path, BOOK + RUIN + more, policies=f"{POLICIES.splitlines()[0]}\n{policy}\n")
    desk.run()
    assert desk.frame("FROM ruin_metrics")["ruin_probability"].tolist() == [0, 0, 0]
    assert desk.value("SELECT bool_and(meets_target AND retention = 1) FROM reinsurance_totals")


def test_claims_are_fitted_and_reinsured(tmp_path):
    desk = Desk(tmp_path, CLAIMS_CONFIG, claims=CLAIMS)
    desk.run()
    found = desk.frame("FROM collective_ruin").iloc[0]
    assert found[["count_mean", "size_mean", "premium"]].tolist() == [2, 400, 1000]
    assert found["ruin_ever"] == pytest.approx(0.8 * np.exp(-0.2 * 2000 / 400))
    assert desk.frame("FROM collective_ruin_by_line ORDER BY line")["size_mean"].tolist() == [200, 600]
    assert desk.frame("FROM aggregate_claims ORDER BY level")["value_at_risk"].is_monotonic_increasing
    assert desk.frame("FROM reinsurance_retentions ORDER BY line")["expected_claims"].tolist() == [200, 600]

    desk.drop("claims/copy.csv", CLAIMS)
    desk.change("capital = 500", "capital = 0")
    desk.run()
    assert desk.value("SELECT count_mean FROM collective_ruin") == 2
    assert "No retention reaches" in warnings(desk)


def test_groups_are_priced_with_no_other_config(tmp_path):
    desk = Desk(tmp_path, GROUPS_CONFIG, groups=GROUPS)
    desk.run()
    found = desk.frame("SELECT group_id, decision, premium, expected_profit FROM group_quotes ORDER BY 1")
    assert found.fillna(-1).to_numpy().tolist() == [
        ["007", "underwrite", 2189.94, 132416.16],
        ["008", "no_offer", -1, 0],
    ]
    desk.drop("groups/more.csv", GROUPS)
    assert "group_id is in groups/groups.csv too" in desk.attempt().err


def test_a_spread_is_fitted_to_the_staff(tmp_path):
    staff = "group_id,sex,age,birth_date,count\n009,M,30,,5\n009,F,,1980-12-31,3\n009,female,61,,\n"
    desk = Desk(tmp_path, GROUPS_CONFIG, groups=GROUPS + UNSPREAD)
    assert "groups/groups.csv, line 4: Group '009' has no spread" in desk.attempt().err
    desk.configure(GROUPS_CONFIG + STAFF_CONFIG)
    desk.drop("staff/staff.csv", staff)
    desk.run()
    found = desk.frame("FROM group_quotes WHERE spread = 'fitted'").iloc[0]
    rates = np.repeat([SULT.q(30), SULT.q(45), SULT.q(61)], [5, 3, 1])
    law = stats.beta(found["beta_a"], found["beta_b"], found["q_low"], found["q_high"] - found["q_low"])
    assert [found["lives"], *law.support()] == pytest.approx([9, rates.min(), rates.max()])
    assert [law.mean(), law.std()] == pytest.approx([rates.mean(), rates.std()])
    desk.drop("staff/staff.csv", staff + "009,M,129,,\n")
    assert "staff/staff.csv, line 5: This employee cannot be rated" in desk.attempt().err


@pytest.mark.parametrize(
    ("kind", "text", "message"),
    [
        (
            "groups",
            GROUPS.replace("0.001,0.05", "0.06,0.05"),
            "line 2, column q_low, value '0.06': The q_low is above",
        ),
        ("groups", GROUPS.replace("5%", "5"), "line 3, column interest"),
        ("groups", GROUPS.replace("0.05,2,8", "0.05,,8"), "The beta_a is missing"),
        ("groups", GROUPS.replace("0.8,0.001,0.05", "8,0.001,0.9"), "worse lives would pay less"),
        ("groups", GROUPS.replace("008", "007"), "Another row has this group_id"),
        ("groups", GROUPS.replace("benefit", "cover"), "columns.benefit"),
        ("claims", CLAIMS.replace("500", "-500"), "line 3, column amount"),
        (
            "claims",
            CLAIMS.replace("b,2024-07-01", "motor fleet,"),
            "line 3, column date: The date is missing",
        ),
        ("claims", CLAIMS.replace("500", "5%"), "cannot be a percentage"),
        ("staff", "group_id,sex,age\na,M,\n", "neither an age nor a birth_date"),
        ("staff", "group_id,sex,age\na,X,40\n", "not a known sex"),
    ],
)
def test_impossible_rows_are_named(tmp_path, kind, text, message):
    (tmp_path / "file.csv").write_text(text)
    output = call("check", tmp_path / "file.csv", "--kind", kind)
    assert output.code == 1 and message in output.err


def test_claims_are_read_as_people_write_them(tmp_path):
    (tmp_path / "file.csv").write_text("Branche;Date;Montant\nauto;31/01/2024;1 200,50\nTotal;;1 200,50\n")
    rows = read_file(tmp_path / "file.csv", "claims", Hints()).rows
    assert rows.to_numpy().tolist() == [["auto", pd.Timestamp("2024-01-31"), 1200.5, 2]]


def test_a_notebook_keeps_the_same_rules():
    groups = pd.read_csv(io.StringIO(GROUPS), dtype=str).set_axis([5, 3])
    assert dodson.price_groups(groups)["decision"].to_dict() == {5: "underwrite", 3: "no_offer"}
    with pytest.raises(dodson.DataError, match="q_low is above"):
        dodson.price_groups(groups.assign(q_low=0.5))


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ("[books.life.ruin]\nretention = 1.2", "books.life.ruin.retention"),
        ("[books.life.ruin]\npaths = 5", "at least 100"),
        ('[groups.policies]\nstaff = "policies"\ntable = "sult"', "of kind staff"),
        ('[samples.s]\nbook = "life"\nbasis = "other"', "samples.s.basis"),
        (
            "[reinsurance.r]\nloading = 0.1\nreinsurer_loading = 0.1",
            "exactly one of: book, collective, lines",
        ),
    ],
)
def test_impossible_settings_are_named(tmp_path, config, message):
    output = Desk(tmp_path, BOOK + config).attempt()
    assert output.code == 2 and message in output.err
