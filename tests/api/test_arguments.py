"""A wrong argument to a public name is refused by name, never a crash or a figure."""

import math
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import dodson
from dodson import Basis, MortalityTable, SpotCurve, YearlyRates
from dodson.config.hints import Hints
from dodson.readers import read_file
from tests.valuation.books import AS_OF, SULT, endowment, frame

pytestmark = pytest.mark.filterwarnings("ignore::dodson.errors.DodsonWarning")

FIVE, BOOK = Basis(SULT, 0.05), frame(endowment())
PATH, CURVE = YearlyRates({2020: 0.05}, "last"), SpotCurve({1: 0.02}, "last")
RATES = pd.DataFrame({"age": [98, 99, 100], "qx": [0.3, 0.4, 1.0]})

NEVER = [math.nan, math.inf, -math.inf, 1j, object(), np.datetime64("2020"), np.timedelta64(1, "D"), pd.NA]
NOT_NUMBERS = [*NEVER, True, np.True_, "forty", "", b"40", [40], np.array([40, 41]), {}, 10**400, SULT]
NOT_RATES = [*NOT_NUMBERS, None, 5, -1]
NOT_COUNTS = [*NOT_NUMBERS, 2.5, -1, 1e30]
NOT_AGES = [*NOT_COUNTS, None]
NOT_SEXES = [*NEVER, True, "X", "", ["M"], np.array(["M", "F"])]
NOT_TEXT = [*NEVER, None, 5, True]
NOT_LISTS = [*NEVER, None, "many", {1: 2}, [[0.1], [0.1, 0.2]], np.array([True, False])]
NOT_LISTS += [[0.1, each] for each in (*NEVER, None, True, "x")]
NOT_LISTS += [
    np.ma.array([0.1, 0.2], mask=[0, 1]),
    np.array([1, 2], "m8[ns]"),
    pd.date_range("2020", periods=2),
]
NOT_OBJECTS = [None, 0.05, "SULT", True, [], {}]
NOT_YEARS = [None, 2000, (2000,), (2100, 2000), (2000.5, 2100), (2000, math.inf), (None, 2100), "20"]
NOT_MAPPINGS = [None, 0.05, [0.05], {}, pd.Series({1: 0.05})]
NOT_MAPPINGS += [{2020: rate} for rate in (*NOT_NUMBERS, None, -1)]
NOT_MAPPINGS += [{key: 0.05} for key in (math.nan, math.inf, True, None, "x", -1)]

LIFE = {"age": (40, NOT_AGES), "sex": ("F", NOT_SEXES), "year": (2020, [*NOT_COUNTS, 0])}
COVER = LIFE | {"basis": (FIVE, [*NOT_OBJECTS, SULT]), "term": (10, NOT_COUNTS)}
COVER |= {"deferment": (2, [*NOT_COUNTS, "NA"]), "increase": (0, [*NOT_NUMBERS, -1])}
ANNUITY = COVER | {"frequency": (12, [*NOT_COUNTS, 0, 5]), "escalation": (0.02, [*NOT_NUMBERS, 2])}
ANNUITY |= {"reversion": (0.5, [*NOT_NUMBERS, 2]), "second_issue_age": (38, NOT_COUNTS)}
ANNUITY |= {"second_sex": ("M", NOT_SEXES)}
TABLE = {"table": (SULT, [*NOT_OBJECTS, FIVE])}
VALUATION = {"policies": (BOOK, [*NOT_OBJECTS, FIVE]), "as_of": (AS_OF, [*NOT_TEXT, "soon", pd.NaT])}
VALUATION |= dict.fromkeys(("basis", "pricing"), (FIVE, [*NOT_OBJECTS, SULT]))
VALUATION |= {
    "surrender_charge": (0.1, NOT_RATES),
    "age_basis": ("last-birthday", [each for each in NOT_TEXT if each is not None]),
}
LAW = {"b": (2.7e-6, [*NOT_NUMBERS, None, -1]), "c": (1.124, NOT_RATES), "name": ("law", NOT_TEXT)}
SERIES = {"extend": ("last", [*NEVER, True, "first"]), "name": ("fund", NOT_TEXT)}
DISCOUNT = {"start": ([2020.0], NOT_LISTS), "times": ([1.0], [*NOT_LISTS, [-1.0]])}

# For each call and argument: a right value, and wrong ones.
CALLS = {
    dodson.annuity_due: ANNUITY,
    dodson.annuity_immediate: ANNUITY,
    dodson.assurance: COVER,
    dodson.endowment: COVER | {"term": (10, NOT_AGES)},
    dodson.pure_endowment: COVER | {"term": (10, NOT_AGES)},
    dodson.life_expectancy: TABLE | LIFE,
    dodson.survival: TABLE | LIFE | dict.fromkeys(("age", "years"), (40, [*NOT_NUMBERS, None, -0.5, 1e30])),
    dodson.annuity_certain: {
        "term": (10, NOT_AGES),
        "interest": (0.05, NOT_RATES),
        "frequency": (1, [*NOT_AGES, 0]),
        "timing": ("advance", [*NOT_TEXT, "late"]),
    },
    dodson.cash_flow_yield: {
        "amounts": ([-100, 110], [*NOT_LISTS, 5, [], [0, 0], [[-100, 110]]]),
        "times": ([0, 1], [*(each for each in NOT_LISTS if each is not None), [0]]),
    },
    dodson.ruin_metrics: {
        "q": ([0.1, 0.2], [*NOT_LISTS, 2]),
        "at_risk": ([10, 20], [*NOT_LISTS, -1, [1, 2, 3]]),
        "count": (5, [*NOT_LISTS, -1, True]),
        "paths": (0, NOT_COUNTS),
        "loading": (0.1, [*NOT_NUMBERS, None]),
    },
    **dict.fromkeys((dodson.value, dodson.cash_flows, dodson.variances), VALUATION),
    dodson.makeham: LAW | {"a": (0.0002, [*NOT_NUMBERS, None, -1])},
    dodson.gompertz: LAW,
    dodson.soa_table: {
        "number": (5, [*NOT_NUMBERS, None, 2.5, {"X": 5}, {"M": 2.5}]),
        "years": ((2000, 2030), NOT_YEARS),
        "base_year": (2000, NOT_COUNTS),
    },
    dodson.read_table: {"data": (RATES, [None, 5, [], SULT]), "years": ((2000, 2030), NOT_YEARS)},
    Basis: TABLE
    | {
        "interest": (0.05, NOT_RATES),
        "inflation": (0.02, [*NOT_NUMBERS, CURVE]),
        "published_inflation": (PATH, [*NOT_NUMBERS, CURVE]),
        "name": ("best", NOT_TEXT),
        "age_shift": (2, [*NEVER, True, 2.5, None]),
        "expenses": ({}, [5, {1: 2}]),
    },
    FIVE.with_conventions: {"lapse": (0.1, [*NEVER, True, 5])},
    FIVE.changed: {"interest": (PATH, NOT_OBJECTS)},
    FIVE.price_index: {
        "issue_years": ([2020], [*NOT_LISTS, [], [2021, 2020]]),
        "years": (2, NOT_AGES),
        "as_of": (AS_OF, [5, "soon"]),
    },
    YearlyRates: SERIES | {"rates": ({2020: 0.05}, [*NOT_MAPPINGS, {2020.5: 0.05}])},
    SpotCurve: SERIES | {"rates": ({0: 0.01, 0.5: 0.02}, NOT_MAPPINGS), "stepped": (True, [*NEVER, "no"])},
    PATH.of: {"years": ([2020], [*NOT_LISTS, [2020.5]])},
    **dict.fromkeys((PATH.discount, CURVE.discount), DISCOUNT),
    **{each.shifted: {"points": (0.01, NOT_RATES)} for each in (PATH, CURVE)},
    **{
        make: {"name": ("t", NOT_TEXT), "surfaces": (SULT.surfaces, [*NOT_OBJECTS, {"M": [0.1]}])}
        for make in (MortalityTable, MortalityTable.of)
    },
    MortalityTable.from_rates: {
        "qx": ([0.1, 1], [*NOT_LISTS, [[0.1, 0.2], [0.3, 0.4]]]),
        "first_age": (98, NOT_AGES),
    },
    SULT.q: LIFE | {"duration": (0, NOT_COUNTS)},
}


def right_arguments(call):
    return {name: right for name, (right, _) in CALLS[call].items()}


@pytest.mark.parametrize(
    ("call", "name"),
    [(call, name) for call, arguments in CALLS.items() for name in arguments],
    ids=lambda each: getattr(each, "__qualname__", None),
)
def test_a_wrong_argument_is_refused_by_name(call, name):
    for wrong in CALLS[call][name][1]:
        with pytest.raises(dodson.DodsonError, match=rf"\b{name}\b"):
            call(**right_arguments(call) | {name: wrong})
            pytest.fail(f"{name}={wrong!r} was accepted")


@pytest.mark.parametrize("call", CALLS, ids=lambda call: call.__qualname__)
@pytest.mark.parametrize("kind", [float, np.int16, np.uint64, np.float32])
def test_whole_floats_and_numpy_numbers_stand_for_integers(call, kind):
    right = right_arguments(call)
    expected = call(**right)
    found = call(**{name: kind(value) if type(value) is int else value for name, value in right.items()})
    if isinstance(expected, float | np.ndarray | pd.DataFrame):
        assert pd.DataFrame(np.atleast_2d(found)).equals(pd.DataFrame(np.atleast_2d(expected)))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: SULT.q(23.75), r"not 23\.75.*dodson\.survival"),
        (lambda: dodson.price_groups([1]), "groups: give a DataFrame"),
        (lambda: dodson.soa_table(5, soa=6), "soa: .*Leave it out"),
        (lambda: dodson.life_expectancy(SULT, 40, frequency=12), "frequency: "),
        (lambda: dodson.survival(SULT, 40, 10, increase=1), "increase: "),
        (lambda: dodson.survival(SULT, 40.5, 1, lives="joint", second_issue_age=40), "whole age"),
        (lambda: dodson.annuity_due(Basis(SULT, 0.05, inflation=PATH), 65, escalation="Inflation"), "a year"),
        (lambda: dodson.annuity_certain(5_000, -0.5), "too large"),
        (lambda: SpotCurve({1: 0.02}, "mean"), "extend: "),
        (lambda: Basis({1: SULT}, 0.05), "unknown product"),
        (lambda: FIVE.shocked(0.1), "shock: "),
        (lambda: read_file(None, "returns", Hints()), "path: "),
        (lambda: read_file("a.csv", "retruns", Hints()), "kind: "),
        (lambda: read_file("a.csv", "returns", {}), "hints: "),
    ],
)
def test_other_wrong_calls(call, message):
    with pytest.raises(dodson.DodsonError, match=message):
        call()


@pytest.mark.parametrize("call", [dodson.annuity_due, dodson.life_expectancy, dodson.survival])
def test_an_unknown_keyword_is_a_type_error(call):
    with pytest.raises(TypeError, match="gender"):
        call(**right_arguments(call), gender="F")


def test_loose_calls_with_one_meaning_keep_their_figures():
    # 13.5498 is the table's printed annuity at 65.
    for basis in (Basis(SULT, 0.05), Basis(SULT, Decimal("0.05"))):
        assert round(dodson.annuity_due(basis, 65, sex="female", frequency="annual"), 4) == 13.5498
    assert dodson.annuity_certain(2.5, 0.05, frequency=2) == approx(
        sum(1.05 ** (-k / 2) for k in range(5)) / 2
    )
    assert dodson.annuity_certain(0.1 + 0.2, 0.0, frequency=10) == approx(0.3)
    both = dodson.survival(SULT, 60, 10, lives="joint", second_issue_age=70)
    assert both == approx(dodson.survival(SULT, 60, 20))


def test_a_file_may_be_named_by_text(tmp_path):
    (tmp_path / "fund.csv").write_text("year,return\n2020,5%\n")
    assert read_file(str(tmp_path / "fund.csv"), "returns", Hints()).rows["rate"].tolist() == [0.05]
