"""Small workspaces that each hold one trap. The right figures were worked out without Dodson, unless marked.

Most value an endowment of 100,000 at 40 for 20 years on the Standard Ultimate Life Table at 5%, whose
reserve after ten years is 38,007.32.
"""

import shutil
from pathlib import Path

import pytest

from tests.workspaces import Desk

CASES = Path(__file__).parent / "cases"
RESERVE = "SELECT sum(reserve) FROM reserves"
SOURCE, BOOK = 'files = "policies/*"', 'source = "extract"'
YEARS = ("backfill", "2024-12-31", "2025-12-31", "--direct")


def opened(name, tmp_path):
    return Desk(shutil.copytree(CASES / name, tmp_path / name), config=None)


@pytest.mark.parametrize(
    ("name", "query", "right"),
    [
        ("bonus-column", RESERVE, 56_500.17),
        ("surrender-value-column", RESERVE, 45_000),
        ("file-matches-no-source", RESERVE, 76_014.64),
        ("later-curve-wins", RESERVE, 48_977.94),
        ("age-nearest-table", RESERVE, 87_107.89),
        ("claims-counted-twice", "SELECT claims FROM collective_ruin", 6),
        # These two are Dodson's, from before the settings became the defaults.
        ("projection-unnamed", RESERVE, 30_439.46),
        ("pandemic-feeds-trend", RESERVE, 35_195.32),
    ],
)
def test_the_input_settles_it_with_no_setting_and_no_warning(name, query, right, tmp_path):
    desk = opened(name, tmp_path)
    assert "Warning" not in desk.run().err
    assert desk.value(query) == pytest.approx(right, abs=0.011)


# The case, what the refusal says, the text that the answer follows in the config, the answer and the reserve.
ANSWERED = [
    ("unknown-premium-term-header", None, SOURCE, 'columns.premium_term = "PREM_TERM"', 61_642.84),
    (
        "blank-currency",
        None,
        SOURCE,
        'values.currency = { "" = "USD" }',
        5_701_098.17,
    ),
    ("annuity-without-timing", None, SOURCE, 'values.timing = { "" = "arrears" }', 181_161.73),
    ("unknown-remark", None, SOURCE, 'column_units.sum_assured = "hundreds"', 38_007.32),
    ("three-letter-remark", None, SOURCE, 'column_units.sum_assured = "thousands"', 38_007.32),
    ("premium-term-zero", None, SOURCE, 'values.premium_term = { 0 = "" }', None),
    ("term-in-months", None, SOURCE, 'column_units.term = "months"', 74.93),
    ("code-page-guessed", None, SOURCE, 'encoding = "windows-1251"', 117_197.21),
    ("wrong-total-row", None, SOURCE, 'check_totals = "off"', 76_014.64),
    ("month-old-extract", None, SOURCE, "max_age_days = 31", 38_007.32),
    ("part-passed-over", None, SOURCE, 'may_lack = ["policies/giza_2025-12-30.csv"]', 38_007.32),
    ("segment-matches-nothing", "SMOKER holds 'N', 'Y'", "scale = 2.0", "optional = true", 35_236.54),
    ("monthly-premium-as-yearly", None, SOURCE, 'column_units.premium = "per-instalment"', None),
    ("in-force-past-term", None, BOOK, "max_overdue_months = 108", 38_007.32),
    ("forward-file-as-spot", None, 'files = "curve/*"', 'quotes = "forward"', 40_984.76),
    ("smoker-table-overwrites", None, 'files = "mortality/*"', 'take = "all"', 34_754.79),
    ("past-indexation-assumed", "inflation = 0", BOOK, "inflation = 0.03", 217_418.10),
    ("financial-years", None, 'files = "prices.csv"', "year_starts = 7", None),
]


@pytest.mark.parametrize(
    ("name", "says", "after", "answer", "right"), ANSWERED, ids=[each[0] for each in ANSWERED]
)
def test_a_doubt_is_refused_until_the_setting_that_it_names_answers_it(
    name, says, after, answer, right, tmp_path
):
    desk = opened(name, tmp_path)
    refused = desk.attempt()
    assert refused.code == 1
    assert (says or answer) in refused.err
    desk.change(after, f"{after}, {answer}")
    desk.run()
    assert right is None or desk.value(RESERVE) == pytest.approx(right, abs=0.011)


@pytest.mark.parametrize(
    ("name", "says"),
    [
        ("currency-column", "several currencies"),
        ("unknown-status-header", 'columns.status = "POL_STATUS"'),
        ("case-without-match", "value 'RPU': The CASE in derive.status has no WHEN"),
        ("short-row", "The row has 8 cells and the header has 9"),
        ("died-with-spouse", "alive"),
        ("exchange-rate-inverted", "USD goes from 50 to 0.02"),
        ("exposure-in-thousands", 'unit = "thousands"'),
        ("surplus-not-allotted", "[books.life.surplus]"),
        ("solvency-without-future-bonuses", "solvency.discretionary_benefits"),
        ("solvency-leaves-out-book", 'leave_out_books = ["pensions"]'),
    ],
)
def test_a_doubt_of_the_inputs_is_refused_before_a_table_is_built(name, says, tmp_path):
    desk = opened(name, tmp_path)
    refused = desk.attempt()
    assert (refused.code, says in refused.err) == (1, True), refused.err
    assert not list(desk.root.glob("runs/*/steps/table-*"))


def test_a_widow_is_valued_once_alive_says_that_she_is_left(tmp_path):
    desk = opened("died-with-spouse", tmp_path)
    header, widow, other = (desk.root / "inbox/policies/book.csv").read_text().splitlines()
    for alive, right in (("second", 87_491.56), ("neither", 1_031.78)):
        desk.drop("policies/book.csv", f"{header},alive\n{widow},{alive}\n{other},\n")
        desk.run()
        assert desk.value(RESERVE) == pytest.approx(right, abs=0.011)


def test_typed_exchange_rates_serve_only_their_own_date_unless_pegged(tmp_path):
    desk, backfill = (
        opened("backfill-exchange-rate", tmp_path),
        ("backfill", "2022-12-31", "2022-12-31", "--direct"),
    )
    refused = desk.call(*backfill)
    assert refused.code == 1
    (line,) = (each for each in refused.err.splitlines() if each.startswith("same_at_every_date"))
    desk.change("as_of = 2025-12-31", f"as_of = 2025-12-31\n{line}")
    assert desk.call(*backfill).code == 0
    assert desk.value("SELECT reserve FROM reporting.liabilities_by_date") == 1_231_172.86


def test_vanished_policies_stop_the_run_unless_exits_are_dropped(tmp_path):
    desk = opened("policies-vanish", tmp_path)
    assert "vanished from the extract, with no exit: E-2, E-3" in desk.call(*YEARS).err
    desk.change(BOOK, f'{BOOK}, exits = "dropped"')
    assert "Warning" not in desk.run().err
    assert desk.value("SELECT policies FROM policy_movements WHERE step = 'vanished'") == -2


def test_ifrs17_does_not_take_a_vanished_policy_as_surrendered_even_if_exits_are_dropped(tmp_path):
    desk = opened("ifrs17-vanished-as-surrendered", tmp_path)
    desk.change(BOOK, f'{BOOK}, exits = "dropped"')
    refused = desk.call(*YEARS)
    assert (refused.code, "(T-2)" in refused.err, 'confirmed = ["ifrs17.exits"]' in refused.err) == (
        1,
        True,
        True,
    )


def test_ifrs17_expenses_need_the_date_of_their_prices(tmp_path):
    desk = opened("ifrs17-expenses-restart", tmp_path)
    assert "expenses.base_date = 2024-12-31" in desk.call(*YEARS).err
    desk.change("inflation = 0.10", "inflation = 0.10, base_date = 2024-12-31")
    desk.run()
    assert desk.value("SELECT pv FROM ifrs17_position") == pytest.approx(9_427.50, abs=0.011)


def test_experience_is_studied_only_in_the_years_that_are_given(tmp_path):
    desk = opened("experience-years-assumed", tmp_path)
    assert "experience.years = [2025, 2025]" in desk.run().err
    assert desk.value("SELECT count(*) FROM experience_totals") == 0
    desk.change(BOOK, f"{BOOK}, experience.years = [2025, 2025]")
    assert "Warning" not in desk.run().err
    assert desk.value("SELECT ratio FROM experience_totals") == pytest.approx(0.9813, abs=5e-5)  # By Dodson.


def test_a_solvency_ratio_needs_the_risks_of_the_assets_even_as_zero(tmp_path):
    desk, ratios = (
        opened("solvency-ratio-without-assets", tmp_path),
        "SELECT count(scr_ratio) FROM solvency_position",
    )
    assert "The ratios are left out, as the capital lacks assets" in desk.run().err
    assert desk.value(ratios) == 0
    desk.drop("bonds.csv", "term,amount\n10,60000\n")
    desk.add(
        'assets = "bonds"\n'
        "modules = { equity = 0, property = 0, spread = 0, concentration = 0, currency = 0, default = 0 }\n"
        '[sources.bonds]\nkind = "asset_cash_flows"\nfiles = "bonds.csv"\n'
    )
    desk.run()
    assert desk.value(ratios) == 2
    desk.change("as_of = 2025-12-31", 'as_of = 2025-12-31\nsame_at_every_date = ["sources.bonds"]')
    assert "solvency.own_funds is of another valuation date" in desk.run("--as-of", "2026-12-31").err
    assert desk.value(ratios) == 0


def test_the_value_of_future_bonuses_is_added_to_the_best_estimate(tmp_path):
    desk = opened("solvency-without-future-bonuses", tmp_path)
    desk.add("discretionary_benefits = 5000\n")
    desk.run()
    assert desk.value("SELECT min(bel) FROM solvency_position") == pytest.approx(41_751.40 + 5_000, abs=0.011)


def test_retentions_meet_their_target_on_the_exact_distribution(tmp_path):
    desk = opened("retention-misses-target", tmp_path)
    desk.run()
    best = desk.frame("FROM reinsurance_totals WHERE arrangement = 'optimal'").iloc[0]
    assert best.meets_target and best.exact_ruin <= 0.005
