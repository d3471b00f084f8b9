import pytest

from dodson.errors import DodsonError
from dodson.mortality.table import MortalityTable
from tests.mortality.samples import build, groups


@pytest.mark.parametrize(("first_age", "last_age"), [(98, 99), (99, 101)])
def test_only_a_table_that_reaches_100_closes_itself(first_age, last_age):
    surface = MortalityTable.from_rates([0.3, 0.4], first_age).surface("F")
    assert surface.last_age == last_age
    assert surface.q[0, -1] == (1 if last_age > 100 else 0.4)


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"age": -1, "year": 2000}, "no rate at age -1"),
        ({"age": 121, "year": 2000}, "covers ages 0 to 120"),
        ({"age": 40, "year": 2001}, "no rates for 2001"),
        ({"age": 40}, "Give a year"),
        ({"age": 40, "year": 2000, "sex": "F"}, "no rates for sex 'F'"),
        ({"age": 40, "year": 2000, "duration": -1}, "cannot be negative"),
    ],
)
def test_a_rate_outside_the_table_is_an_error(asked, message):
    with pytest.raises(DodsonError, match=message):
        build(groups().assign(sex="M")).table.q(**asked)


@pytest.mark.parametrize("qx", [[], [1.1], [float("nan")]])
def test_rates_must_be_chances(qx):
    with pytest.raises(DodsonError, match="between 0 and 1"):
        MortalityTable.from_rates(qx)
