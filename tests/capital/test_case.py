"""The worked case, and what happens when it is changed."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.workspaces import Desk

CASE = Path(__file__).parent / "case"
OWN_FIGURES = (CASE / "dodson.toml").read_text(encoding="utf-8").partition('basis = "best"\n')[2]


@pytest.fixture(scope="module")
def expected(reference):
    return lambda name: pd.read_csv(reference / "regulatory" / f"case_{name}.csv")


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    desk = Desk(shutil.copytree(CASE, tmp_path_factory.mktemp("case") / "desk"), None)
    desk.run()
    return desk


@pytest.fixture
def desk(tmp_path):
    desk = Desk(shutil.copytree(CASE, tmp_path / "desk"), None)
    desk.change("surrender_charge = 0.05", "surrender_charge = 0.05\nanalyses = []\nruin.run_off_paths = 0")
    return desk


def items(desk):
    return desk.frame("FROM solvency_capital").set_index("item")["amount"]


def warnings_of(desk):
    return "\n".join(desk.frame("SELECT reason FROM warnings")["reason"])


def test_every_item_of_the_worked_case(case, expected):
    assert len(items(case)) == len(expected("solvency"))
    assert items(case).to_dict() == expected("solvency").set_index("item")["value"].round(2).to_dict()


def test_every_policy_of_the_worked_case(case, expected):
    want = expected("policies").set_index("product").loc[:, "bel":]
    found = case.frame("FROM solvency_policies").set_index("product").loc[want.index, want.columns]
    np.testing.assert_allclose(found, want, atol=0.005)


def test_every_year_of_the_worked_case(case, expected):
    want = expected("runoff")
    found = case.frame("FROM solvency_run_off WHERE reinsurance = 'gross' ORDER BY year")[want.columns]
    np.testing.assert_allclose(found, want, atol=0.005)


def test_the_stressed_curves_of_the_worked_case(case, reference):
    want = pd.read_csv(reference / "regulatory" / "sw_eur_20241231.csv")[["up_computed", "down_computed"]]
    np.testing.assert_allclose(
        case.frame("SELECT rate_up, rate_down FROM solvency_curves ORDER BY term"), want, atol=1e-10
    )


def test_the_formula_stands_beside_the_losses_that_ruin_finds(desk):
    desk.change("ruin.run_off_paths = 0", "ruin.paths = 0")
    desk.run()
    found = desk.frame("FROM solvency_comparison").set_index("risk")
    deaths = desk.value("SELECT value_at_risk - expected_claims FROM ruin_metrics WHERE method = 'exact'")
    assert found["own_figure"].tolist() == pytest.approx(
        [deaths, desk.value("SELECT required_capital FROM run_off_ruin")], abs=0.011
    )
    formula = np.sqrt(2480.433566**2 + 936.905526**2 + 0.5 * 2480.433566 * 936.905526)
    assert found["standard_formula"].tolist() == pytest.approx([formula, 10484.15], abs=0.005)


def test_the_report_shows_the_diversification_and_what_is_left_out(case):
    page = (case.runs()[0].folder / "report.html").read_text(encoding="utf-8")
    for text in (
        "Regulatory capital",
        "Diversification",
        "5,461.46",
        "Left out",
        "19,112.82",
        "not a regulatory filing",
    ):
        assert text in page


def test_with_the_basis_alone_all_else_is_left_out_and_not_zero(desk):
    desk.change(OWN_FIGURES, "")
    desk.run()
    modules = desk.frame("FROM solvency_modules").set_index("module")
    lacking = modules[modules["origin"] == "left out"]
    assert {"equity", "default", "disability", "revision", "loss_absorption"} <= set(lacking.index)
    assert lacking["amount"].isna().all() and np.isnan(items(desk)["assets"])
    # The sum of the four policies' changes, with no assets to offset it.
    assert items(desk)["market"] == pytest.approx(
        -24.324215 + 3497.227562 + 3384.792308 + 10823.730448, abs=0.005
    )
    assert items(desk)["risk_margin"] == 9580.19
    position = desk.frame("FROM reporting.capital_over_time").iloc[0]
    assert (
        np.isnan(position["scr_ratio"])
        and "own_funds" in position["left_out"]
        and "assets" in position["left_out"]
    )


def test_the_valuation_date_chooses_the_rules(desk):
    desk.change("modules =", "own_funds = 30_000\nmodules =")
    desk.drop(
        "policies.csv",
        (CASE / "inbox" / "policies.csv")
        .read_text()
        .replace("duration", "issue_date")
        .replace(",5,", ",2020-01-01,")
        .replace(",10,", ",2015-01-01,"),
    )
    undated = [
        "solvency.own_funds",
        "solvency.earned_premiums",
        "solvency.previous_earned_premiums",
        "solvency.modules",
    ]
    desk.change("[sources]", f"same_at_every_date = {undated}\n[sources]")
    desk.change("modules = {", "modules = { property = 0, concentration = 0, currency = 0,")
    desk.run("--as-of", "2027-01-29")
    assert "second-hand" not in warnings_of(desk)
    assert items(desk)["risk_margin"] > items(desk)["risk_margin_2027"]
    desk.run("--as-of", "2027-01-30")
    assert (
        "second-hand, and were not read in the legal text: interest, risk_margin, correlations.market_down"
        in warnings_of(desk)
    )
    assert "every term is shocked" in warnings_of(desk)
    assert items(desk)["risk_margin"] == items(desk)["risk_margin_2027"]
    assert desk.value("SELECT rate_up FROM solvency_curves WHERE term = 1") == pytest.approx(
        0.02236 * 1.61 + 0.0214
    )
    over_time = desk.frame("FROM reporting.capital_over_time WHERE reinsurance = 'net' ORDER BY as_of")
    assert over_time["rules"].tolist() == ["Solvency II", "Solvency II, as reviewed"]
    assert over_time["scr_change"].iloc[1] == pytest.approx(over_time["scr"].diff().iloc[1])
    assert over_time["scr_ratio"].tolist() == pytest.approx((30_000 / over_time["scr"]).tolist())


def test_a_changed_copy_of_the_rules_is_used_archived_and_replayed(desk):
    assert desk.call("rules").code == 0 and desk.call("rules").code == 2
    file = desk.root / "rules" / "solvency_ii_2016.toml"
    desk.add('rules = ["rules/solvency_ii_2016.toml", "rules/solvency_ii_2027.toml"]\n')
    desk.run()
    assert items(desk)["scr"] == 19112.82 and "differ from those" not in warnings_of(desk)
    file.write_text(
        file.read_text(encoding="utf-8").replace("mass_lapse = 0.40", "mass_lapse = 0.80"), encoding="utf-8"
    )
    desk.run()
    assert items(desk)["lapse"] == pytest.approx(2 * 1202.294392, abs=0.005)
    assert desk.value("SELECT value FROM solvency_rules WHERE parameter = 'mass_lapse'") == 0.8
    assert "named 'Solvency II', but differ from those that Dodson ships" in warnings_of(desk)
    assert "scr (Solvency II, net)" in desk.call("diff", "1", "2").out
    shutil.rmtree(desk.root / "rules")
    assert desk.call("reproduce", desk.runs()[0].manifest.run_id).code == 0
    assert desk.call("explain", "T").code == 0
    assert "There is no such file of rules" in desk.attempt().err


def test_a_new_figure_of_the_users_does_not_stress_the_policies_again(desk):
    desk.run()
    desk.change("equity = 5000", "equity = 6000")
    assert ": 1 steps done" in desk.run().out
    assert items(desk)["market"] > 11219.10


def test_a_negative_best_estimate_refuses_the_approximation_alone(desk):
    desk.drop("policies.csv", "\n".join((CASE / "inbox" / "policies.csv").read_text().splitlines()[:2]))
    desk.run()
    assert np.isnan(items(desk)["risk_margin_by_bel"]) and items(desk)["risk_margin"] > 0
    assert "negative" in desk.value("SELECT note FROM solvency_capital WHERE item = 'risk_margin_by_bel'")


def test_a_book_with_nothing_in_force_leaves_the_assets_risk(desk):
    desk.drop(
        "policies.csv",
        "policy_id,product,sex,issue_age,term,issue_date,sum_assured\n1,term,M,40,5,2001-01-01,1000\n",
    )
    desk.add('[simple_margin]\nbasis = "best"\nof_reserves = 0.1\nof_capital_at_risk = 0.01\nminimum = 70\n')
    desk.run()
    assert items(desk)[["bel", "life", "risk_margin"]].tolist() == [0, 0, 0]
    assert items(desk)["interest_up_loss"] > 0 and desk.value("SELECT margin FROM simple_margin") == 70


def test_a_book_on_another_basis_is_left_out_only_by_name(desk):
    desk.add('[books.other]\nsource = "policies"\npricing = "pricing"\nanalyses = []\n')
    assert "would leave out these books, which are not valued on 'best': other" in desk.attempt().err
    desk.change("[solvency]", '[solvency]\nleave_out_books = ["other"]')
    desk.run()
    assert items(desk)["scr"] == 19112.82


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            'premiums = "office"',
            'premiums = "net"',
            "'best' cannot be a best estimate: bases.best credits net premiums",
        ),
        ("lapse = 0.04", "floor = 0", "bases.best has a floor"),
        ("lapse = 0.04", 'segments = [{ where = "true", floor = 0 }]', "bases.best.segments.1 has a floor"),
        (
            "lapse = 0.04",
            'segments = [{ where = "true", premiums = "net" }]',
            "segments.1 credits net premiums",
        ),
        ('basis = "best"', 'basis = "pricing"', "no book is valued on 'pricing'"),
        ('basis = "best"', 'basis = "bets"', "[bases] has no 'bets'"),
        ('assets = "bonds"', 'assets = "euro"', "has no 'euro' of kind asset_cash_flows"),
        (
            "[solvency]",
            '[simple_margin]\nbasis = "best"\nof_reserves = 0\nof_capital_at_risk = 0.3\n[solvency]',
            "for 0.2% write 0.002",
        ),
        ("default = 1000", "reinsurance_default = 5", "default must be at least as large"),
        ("modules =", 'rules = "../mine.toml"\nmodules =', "must be a path from the workspace's folder"),
        ("modules =", "loss_absorption = 1e6\nmodules =", "is more than the 19,112.82 of capital"),
        ("modules =", 'revisable = "kind = 1"\nmodules =', "solvency.revisable"),
        (
            "[tables",
            '[curves.euro]\nsource = "euro"\nmethod = "smith-wilson"\nufr = 0.03\n[tables',
            "Rename one",
        ),
    ],
)
def test_a_config_that_cannot_give_capital_is_refused(desk, old, new, message):
    desk.change(old, new)
    output = desk.attempt()
    assert output.code and message in output.err


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("year,amount\n2026,100\n", "and no calendar year"),
        ("term,date,amount\n1,2026-01-01,100\n", "both a date and a term"),
        ("isin,amount\nX,100\n", "No column says when each amount is due"),
        ("Maturity,Nominal,Coupon\n2030,100,3\n", "It needs a row for each payment"),
        ("date,amount\n2020-01-01,100\n", "Every asset cash flow was due by the valuation date"),
        (
            "date,amount\n2026-01-01,5\n2190-01-01,100\n",
            "line 3: This cash flow cannot be valued: interest 'euro' ends at 150",
        ),
        ("term,amount,currency\n1,100,USD\n1,100,EUR\n", "in several currencies: EUR, USD"),
    ],
)
def test_assets_that_are_in_doubt_are_refused(desk, content, message):
    desk.drop("assets.csv", content)
    output = desk.attempt()
    assert output.code == 1 and message in output.err


def test_assets_in_a_currency_with_no_policies_need_their_curve(desk):
    desk.change("[sources]", 'currency = { reporting = "EUR", rates = { USD = 2.0 } }\n[sources]')
    desk.drop("assets.csv", "term,amount,currency\n2,100,USD\n")
    assert "no policy is in it. Set solvency.curves.USD" in desk.attempt().err
    desk.add("curves = { USD = 0.05 }\n")
    desk.run()
    assert items(desk)["assets"] == round(200 / 1.05**2, 2)


def test_rates_that_may_be_another_currencys_are_doubted(desk):
    desk.drop("assets.csv", "term,amount,currency\n2,100,USD\n")
    desk.change("lapse = 0.04\n", "")
    desk.add('revisable = "false"\nmanaged_funds = "issue_age > 99"\n')
    said = desk.attempt().err
    assert "set lapse = 0" in said and "revis" not in said
    assert "solvency.managed_funds matches no policy" in said
    desk.change("issue_age > 99", "false")
    desk.change("[bases.best]", "[bases.best]\nlapse = 0")
    desk.run()
    assert "The assets are in USD" in desk.value("SELECT string_agg(reason) FROM notes")
    desk.change("[sources]", 'currency = { reporting = "EUR", rates = { USD = 2.0 } }\n[sources]')
    desk.drop(
        "policies.csv", pd.read_csv(CASE / "inbox" / "policies.csv").assign(currency=["EUR", "USD"] * 2)
    )
    desk.add("curves = { EUR = 0.08 }\n")
    said = desk.confirm()
    assert "Policies in EUR, USD are all discounted at euro" in said
    assert "on 0.08, while its policies are on euro" in said
