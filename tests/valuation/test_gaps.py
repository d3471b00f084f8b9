"""A missing rate is an error that names the policy, the rate and the fix."""

import pytest

import dodson
from dodson import Basis, SpotCurve, YearlyRates
from tests.valuation.books import AS_OF, SULT, endowment, frame

FIVE = Basis(SULT, 0.05)
INDEXED = {
    "product": "annuity",
    "issue_age": 65,
    "annuity": 1,
    "timing": "advance",
    "escalation": "inflation",
    "issue_date": "2022-01-01",
}
WHOLE_LIFE = endowment(product="whole_life", term=None)


@pytest.mark.parametrize(
    ("policy", "basis", "message"),
    [
        (endowment(issue_age=60), lambda: Basis(dodson.soa_table(2517), 0.05), "no rate at age 72"),
        (WHOLE_LIFE, lambda: Basis(dodson.soa_table(2517), 0.05), "no rate at age 72"),
        (WHOLE_LIFE | {"issue_age": 95}, lambda: Basis(dodson.soa_table(5), 0.05), "age 105"),
        (endowment(sex="F"), lambda: Basis(dodson.soa_table({"M": 5}), 0.05), "no rates for sex F"),
        (endowment(), lambda: Basis({"term": SULT}, 0.05), "no table for endowment"),
        (endowment(issue_age=0), lambda: Basis(SULT, 0.05, age_shift=-15), "no rate at age -5"),
        (endowment(), lambda: Basis(SULT, SpotCurve({1: 0.02, 5: 0.03})), "ends at 5 years"),
        (endowment(), lambda: Basis(SULT, YearlyRates({2026: 0.02})), "no rate for 2027.*extend"),
        (endowment(), lambda: Basis(SULT, YearlyRates({2026: 0.02, 2028: 0.02}, "last")), "no rate for 2027"),
        (INDEXED, lambda: Basis(SULT, 0.05), "the basis has no inflation"),
        (
            INDEXED,
            lambda: Basis(
                SULT, 0.05, inflation=0.02, published_inflation=YearlyRates({2022: 0.1, 2024: 0.1})
            ),
            "no rate for 2023",
        ),
        (
            WHOLE_LIFE | {"lives": "last_survivor", "second_sex": "F", "second_issue_age": 95},
            lambda: Basis(dodson.soa_table(5), 0.05),
            "age 105",
        ),
        (endowment(), lambda: Basis(SULT, 0.05, premiums="office"), "has no premium"),
        (endowment(participation="bonus"), lambda: FIVE, "shares in surplus"),
    ],
)
def test_the_policy_and_the_cause_are_named(policy, basis, message):
    with pytest.raises(dodson.DataError, match=f"Policy 'P1'.*{message}"):
        dodson.value(frame(policy), basis(), AS_OF, pricing=Basis(SULT, 0.05, inflation=0.0))


def test_only_the_policies_that_outrun_a_table_are_refused():
    book = frame(endowment(), endowment(issue_age=60), endowment(issue_age=52), endowment(issue_age=53))
    with pytest.raises(dodson.DataError) as refusal:
        dodson.value(book, Basis(dodson.soa_table(2517), 0.05), AS_OF)
    assert [fault.problem[:11] for fault in refusal.value.faults] == ["Policy 'P2'", "Policy 'P4'"]


@pytest.mark.parametrize("change", [{"issue_age": -1}, {"product": "endowmint"}, {"sex": "X"}, {"sex": None}])
def test_nothing_falls_to_a_neighbours_value(change):
    with pytest.raises(dodson.DataError):
        dodson.value(frame(endowment(**change)), FIVE, AS_OF)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"interest": 4.25}, "write 0.0425"),
        ({"interest": 0.04, "sclae": 1.1}, "Did you mean 'scale'"),
        ({"interest": 0.04, "expenses": {"initial": 1}}, "which premium"),
        ({"interest": 0.04, "death_timing": "mid-month"}, "monthly"),
    ],
)
def test_a_wrong_basis_is_refused(options, message):
    with pytest.raises(dodson.ConfigError, match=message):
        Basis(SULT, **options)


@pytest.mark.parametrize(
    ("change", "as_of", "message"),
    [
        ({"status": "surrendered", "exit_date": "2012-05-30"}, AS_OF, "left before that"),
        ({"issue_age": None, "birth_date": "2020-01-01"}, AS_OF, "born after that"),
        ({}, "2024-02-28", "has no day 29"),
        ({"maturity_benefit": 0}, AS_OF, "cannot mature for nothing"),
    ],
)
def test_a_row_that_contradicts_itself_is_refused(change, as_of, message):
    with pytest.raises(dodson.DataError, match=message):
        dodson.value(frame(endowment(issue_date=None, duration=10) | change), FIVE, as_of)
