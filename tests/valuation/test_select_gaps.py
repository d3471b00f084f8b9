"""An ultimate rate that stands in for a select one is warned of, for just the policies that use it."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dodson
from dodson import Basis, MortalityTable
from tests.valuation.books import AS_OF, SULT, endowment, frame, policies
from tests.workspaces import SULT_CONFIG, Desk

# AM92 has two select years up to attained age 90, so a life selected at 90 lacks the second.
AM92 = dodson.soa_table(2360)
SELECT, PLAIN = Basis(AM92, 0.04), Basis(SULT, 0.04)
NOTICE = "The ultimate rate stands in for a select rate that table {!r} lacks: {}"
ANNUITY = {"product": "annuity", "sum_assured": None, "annuity": 1, "timing": "advance"}
SPOUSE = {"issue_age": 60, "lives": "last_survivor", "second_sex": "F", "second_issue_age": 90}


def old(**changes):
    return endowment(issue_age=90, term=5, issue_date="2025-07-01") | changes


def notices(call, *arguments, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        call(*arguments, **options)
    found = [each for each in caught if "select rate" in str(each.message)]
    assert all((each.category, each.filename) == (dodson.DodsonWarning, __file__) for each in found)
    return [str(each.message) for each in found]


@pytest.mark.parametrize("call", [dodson.value, dodson.cash_flows, dodson.variances])
def test_a_book_names_the_table_and_the_policies(call):
    book = frame(old(issue_age=89), old(), old(term=1), old(issue_age=95))
    assert notices(call, book, SELECT, AS_OF) == [NOTICE.format("SOA 2360", "2 policies (P2, P4).")]


@pytest.mark.parametrize(
    ("policy", "basis", "pricing", "warns"),
    [
        (old(issue_date="2024-01-02"), SELECT, PLAIN, True),
        (old(issue_date="2024-01-01"), SELECT, PLAIN, False),
        (old(issue_date="2024-01-01"), PLAIN, SELECT, True),
        (old(issue_date="2015-01-01"), SELECT, SELECT, False),
        (old(), Basis(AM92, 0.04, select=False), PLAIN, False),
        (old(), Basis(AM92, 0.04, age_shift=-1), PLAIN, False),
        (old(issue_age=87), Basis(AM92, 0.04, age_shift={"M": 3}), PLAIN, True),
        (old(issue_age=87), Basis(AM92, 0.04, age_shift={"F": 3}), PLAIN, False),
        (old(), Basis({"term": AM92, "default": SULT}, 0.04), PLAIN, False),
        (old(**SPOUSE), SELECT, PLAIN, True),
        (old(**SPOUSE, alive="first"), SELECT, PLAIN, False),
        (old(**SPOUSE, alive="first"), PLAIN, SELECT, True),
        (old(**SPOUSE) | {"lives": "joint", "issue_age": 120}, SELECT, PLAIN, False),
        (old(**ANNUITY, term=2), SELECT, SELECT, False),
        (old(**ANNUITY, term=2, frequency=12), SELECT, PLAIN, True),
    ],
)
def test_only_a_rate_that_is_used_counts(policy, basis, pricing, warns):
    assert len(notices(dodson.value, frame(policy), basis, AS_OF, pricing=pricing)) == warns


def test_cash_flows_need_no_pricing_once_the_premiums_are_paid():
    book = frame(old(premium_term=0), old())
    (notice,) = notices(dodson.cash_flows, book, PLAIN, AS_OF, pricing=SELECT)
    assert notice.endswith("1 policy (P2).")


@pytest.mark.parametrize(
    ("call", "arguments", "warns"),
    [
        (dodson.annuity_due, (SELECT, 90), True),
        (dodson.annuity_due, (SELECT, 89), False),
        (dodson.annuity_immediate, (SELECT, 90, 2), True),
        (dodson.assurance, (SELECT, 90, 1), False),
        (dodson.endowment, (SELECT, 90, 2), True),
        (dodson.life_expectancy, (AM92, 90), True),
        (dodson.survival, (AM92, 90.5, 0.5), False),
        (dodson.survival, (AM92, 90.5, 2), True),
        (dodson.survival, (AM92, 95, 0), False),
    ],
)
def test_values_for_one_life(call, arguments, warns):
    assert len(notices(call, *arguments)) == warns


@pytest.mark.parametrize(
    ("age", "duration", "warns"),
    [(91, 1, True), (90, 1, False), (91, 2, False), (91, None, False), (120, 0, False)],
)
def test_one_rate(age, duration, warns):
    assert len(notices(AM92.q, age, duration=duration)) == warns


@given(policies(), st.integers(0, 2**16), st.integers(-3, 3), st.booleans())
def test_a_policy_is_named_just_when_filling_the_gaps_would_change_its_figures(policy, seed, shift, priced):
    surface = SULT.surface(None)
    select = np.repeat(0.8 * surface.q[:, :, None], 20, axis=2)
    select[:, -1] = np.nan
    gaps = np.random.default_rng(seed).random(select.shape) < 0.05

    def valued(filling):
        table = MortalityTable.of(
            "t", {None: replace(surface, select=np.where(gaps, filling * select, select))}
        )
        basis = Basis(table, 0.04, age_shift=shift)
        bases = {"basis": PLAIN, "pricing": basis} if priced else {"basis": basis, "pricing": PLAIN}
        with warnings.catch_warnings(record=True, action="always") as caught:
            figures = dodson.value(frame(policy), as_of=AS_OF, **bases)[["net_premium", "pv_benefits"]]
        return figures.to_numpy(), any("select rate" in str(each.message) for each in caught)

    (with_gaps, warned), (filled, warned_when_filled) = valued(np.nan), valued(0.5)
    assert warned == (not np.allclose(with_gaps, filled, rtol=1e-12, atol=0))
    assert not warned_when_filled


def test_a_run_notes_it_and_follows_a_change_of_basis(tmp_path):
    bases = 'valuation = ["best"]\n[tables.am92]\nsoa = 2360\n[bases.best]\ninterest = 0.04\ntable = "am92"\n'
    desk = Desk(
        tmp_path, SULT_CONFIG + bases, policies=frame(old(), old(issue_date="2022-01-01"), endowment())
    )

    def warned():
        desk.run()
        return desk.frame("FROM notes WHERE reason LIKE '%select rate%'")["reason"].tolist()

    assert warned() == [NOTICE.format("am92", "1 policy (P1).")]
    desk.change('table = "am92"', 'table = "am92"\nselect = false')
    assert warned() == []
    desk.change('table = "sult"', 'table = "am92"')
    assert warned() == [NOTICE.format("am92", "2 policies (P1, P2).")]
