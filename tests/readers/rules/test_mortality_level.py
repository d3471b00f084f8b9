import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.readers.advice import attempt, follow


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    """A file of a Makeham law, by year, with each year's rates times a factor."""

    def write(*factors, header="qx", ages=range(30, 71)):
        lines = [
            f"{2000 + n},{age},{factor * -math.expm1(-0.0007 - 0.00005 * 10 ** (0.04 * age)):.10f}"
            for n, factor in enumerate(factors)
            for age in ages
        ]
        path = tmp_path_factory.mktemp("tables") / "table.csv"
        path.write_text("\n".join([f"year,age,{header}", *lines]), encoding="utf-8")
        return path

    return write


@given(st.floats(0.05, 12))
def test_any_real_level_is_accepted(table, factor):
    assert attempt(table(factor), "mortality", {})[1] == []


@pytest.mark.parametrize("factors", [[0.01], [1, 1, 0.01]])
def test_rates_a_hundred_times_too_small_need_the_hint(table, factors):
    (fault,) = attempt(table(*factors), "mortality", {})[1]
    assert "far below" in fault.problem
    checked, _ = follow(table(*factors), "mortality", {"unit": "fraction"})
    assert any("far below" in warning.problem for warning in checked.warnings)


@pytest.mark.parametrize(
    ("factor", "unit", "header", "ages"),
    [
        (100, "percent", "qx", range(30, 51)),
        (100, "percent", "mx", range(30, 71)),
        (1000, "per-mille", "qx", range(30, 71)),
        (100_000, "per-100000", "qx", range(30, 71)),
    ],
)
def test_the_likeliest_unit_is_advised_first(table, factor, unit, header, ages):
    path = table(factor, header=header, ages=ages)
    assert f'Set unit = "{unit}"' in attempt(path, "mortality", {})[1][0].fix
    assert follow(path, "mortality", {"unit": unit})[0].rows[header][0] == pytest.approx(0.001491, abs=1e-6)
