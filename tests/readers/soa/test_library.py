"""The library's own tables, with each of its odd layouts."""

import numpy as np
import pytest
from pymort import MortXML

from benchmarks.tables import library_outcome
from dodson.errors import DataError
from dodson.readers.soa import library_numbers, library_rows
from dodson.tables import soa_table


@pytest.mark.parametrize(
    ("number", "age", "duration", "q"),
    [
        (5, 40, None, 0.00353),
        (2517, 40, None, 0.001459),
        (257, 40, 0, 0.00103),
        (257, 40, 2, 0.00188),
        # AM92's row for attained age 60: q[60], q[59]+1 and q60.
        (2360, 60, 0, 0.005774),
        (2360, 60, 1, 0.007760),
        (2360, 60, 2, 0.008022),
        # Its last issue age is 90, and its file has a row 94 for the fifth year.
        (2362, 94, 4, 0.153155),
    ],
)
def test_published_values(number, age, duration, q):
    assert soa_table(number).q(age, duration=duration) == q


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize(
    ("number", "first_duration", "period", "ultimate_shift"),
    [(1152, 1, 25, 0), (1447, 0, 15, 0), (1041, 1, 25, 0), (2319, 1, 2, 0), (3601, 1, 15, 15)],
)
def test_a_select_life_follows_its_row_then_the_ultimate_column(
    number, first_duration, period, ultimate_shift
):
    select, ultimate = (table.Values["vals"] for table in MortXML.from_id(number).Tables)
    table = soa_table(number)
    expected = [select[45, first_duration + k] for k in range(period)] + [
        ultimate[45 + period - ultimate_shift]
    ]
    assert [table.q(45 + k, duration=k) for k in range(period + 1)] == expected


@pytest.mark.parametrize("number", [1152, 364, 366])
def test_blank_and_zero_cells_at_high_issue_ages_do_not_let_a_life_outlast_the_table(number):
    surface, k = soa_table(number).surface("M"), np.arange(30)
    q = surface.rates(99 + k, np.zeros_like(k), k)
    assert (q[: np.flatnonzero(q == 1)[0]] > 0.1).all()


def test_two_one_way_tables_make_a_one_year_select_table():
    table, select = soa_table(811), soa_table(811, part=1)
    assert table.q(70, duration=0) == select.q(70) < table.q(70, duration=1) == table.q(70)


def test_survivors_become_rates():
    assert soa_table(2745).q(0) == pytest.approx(1 - 841_417 / 1_000_000)
    in_steps = soa_table(2921)
    assert np.prod([1 - in_steps.q(age) for age in range(25, 35)]) == pytest.approx(568_491 / 631_122)


def test_an_abridged_table_is_interpolated():
    bolivia = soa_table(2965)
    assert 1 - np.prod([1 - bolivia.q(age) for age in range(1, 5)]) == pytest.approx(0.06549)
    assert bolivia.q(80) < bolivia.q(120) == 1


def test_a_file_of_three_tables_lists_them_and_gives_one():
    with pytest.raises(DataError, match=r"`part`.*1: .*Employee.*2: .*Healthy Annuitant.*3: .*Disabled"):
        library_rows(3123, "mortality")
    assert library_rows(3123, "mortality", part=2)["age"].agg(["min", "max"]).tolist() == [50, 120]


@pytest.mark.parametrize(
    ("number", "kind", "part", "reason"),
    [
        (999_999, "mortality", None, "no such table"),
        (750, "mortality", None, "termination voluntary values, not death rates"),
        (950, "mortality", None, "Remarriage"),
        (2835, "mortality", None, "does not hold death rates"),
        (3139, "mortality", None, "does not hold death rates"),
        (1577, "mortality", None, "not by age alone"),
        (1578, "mortality", None, "may be survivors"),
        (2718, "mortality", None, "survivors rises"),
        (352, "mortality", None, "step by more than a year"),
        (1473, "mortality", 1, "step by more than a year"),
        (2965, "mortality", 1, "Remove `part`"),
        (3123, "mortality", 4, "no part 4"),
        (3123, "mortality", (1, 2), "not one select table"),
        (5, "improvement", None, "not an improvement scale"),
        (1441, "improvement", None, "changes in q, not falls"),
        (2963, "improvement", None, "exponents"),
        (2953, "improvement", None, "not calendar years"),
    ],
)
def test_what_cannot_be_read_for_certain_is_refused(number, kind, part, reason):
    with pytest.raises(DataError, match=f"SOA table {number}.*{reason}"):
        library_rows(number, kind, part)


def test_a_tenth_of_the_library_loads_or_is_refused():
    """The benchmark goes through all of it."""
    outcomes = [library_outcome(number) for number in library_numbers()[::10]]
    assert len(set(outcomes)) == 4
    assert outcomes.count("are refused") < len(outcomes) / 20
