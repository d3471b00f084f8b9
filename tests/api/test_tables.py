"""Tables from their settings, and from publishers' files through the readers."""

import numpy as np
import pandas as pd
import pytest

from dodson.config.section import parse
from dodson.config.tables import TableConfig
from dodson.errors import ConfigError, DataError, DodsonError, DodsonWarning
from dodson.mortality.life_table import life_expectancy
from dodson.tables import read_table, soa_table
from dodson.tables.configured import table_from_config

pytestmark = pytest.mark.filterwarnings("ignore::dodson.errors.DodsonWarning")


def from_settings(**settings):
    return table_from_config("t", parse(TableConfig, settings), {}, (2000, 2030)).table


def group_rate(table, first, last, **place):
    return 1 - np.prod([1 - table.q(age, **place) for age in range(first, last + 1)])


def test_a_law_as_a_table():
    table = from_settings(law="makeham", a=0.00022, b=2.7e-6, c=1.124)
    # The Standard Ultimate Life Table's printed q65.
    assert table.q(65) == pytest.approx(0.005915, abs=5e-7)
    assert from_settings(law="gompertz", b=2.7e-6, c=1.124).q(65) == pytest.approx(
        1 - (1 - table.q(65)) * np.exp(0.00022)
    )


def test_a_table_for_each_sex():
    table = soa_table({"M": 5, "F": 6})
    assert (table.q(40, sex="M"), table.q(40, sex="F")) == (soa_table(5).q(40), soa_table(6).q(40))
    with pytest.raises(DodsonError, match="no rates for sex None"):
        table.q(40)


def test_a_short_table_stays_short_unless_it_is_closed():
    with pytest.raises(DodsonError, match="to 71"):
        soa_table(2517).q(72)
    closed = soa_table(2517, closure="kannisto")
    assert closed.q(71) == soa_table(2517).q(71) < closed.q(72) < closed.q(120) == 1


def test_the_2012_iam_table_with_scale_g2():
    table = soa_table({"M": 2585, "F": 2586}, base_year=2012, improvement_soa={"M": 2583, "F": 2584})
    # G2 at 65 is 1.5% for men and 1.3% for women.
    assert table.q(65, sex="M", year=2030) == pytest.approx(soa_table(2585).q(65) * 0.985**18)
    assert table.q(65, sex="F", year=2030) == pytest.approx(soa_table(2586).q(65) * 0.987**18)


@pytest.mark.parametrize(("age", "duration"), [(10, 0), (60, 3), (60, None)])
def test_select_rates_improve_with_their_attained_age(age, duration):
    table = soa_table(1152, base_year=2001, improvement=0.01, years=(1990, 2011))
    published = soa_table(1152).q(age, duration=duration)
    found = [table.q(age, year=year, duration=duration) for year in (1990, 2001, 2011)]
    assert found == pytest.approx([published, published, published * 0.99**10])


def test_last_year_extends_the_projection():
    assert from_settings(soa=5, base_year=2000, last_year=2100).surface("M").years[-1] == 2100


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "exactly one of: source, soa, law"),
        ({"source": "census"}, "no source 'census'"),
        ({"soa": 5, "closur": "none"}, "Did you mean 'closure'"),
        ({"soa": 5, "scheme": "recursive"}, "scheme has no effect"),
        ({"soa": 5, "smoothing": 10}, "smoothing has no effect"),
        ({"soa": 5, "model": {"seed": 1}}, "model has no effect"),
        ({"soa": 5, "improvement": 1.5}, "for 1.5% write 0.015"),
        ({"soa": 5, "improvement": 0.01, "projection": "none"}, "no effect"),
        ({"soa": 5, "projection": "scale"}, "improvement, improvement_soa"),
        ({"source": "census", "part": 1}, "part goes with soa"),
        ({"law": "makeham", "b": 1e-5, "c": 1.1}, "takes a, b, c"),
        ({"law": "gompertz", "b": 1e-5, "c": 0.1}, "Table 't'.*c between 1 and 2"),
    ],
)
def test_wrong_settings_are_named(settings, message):
    with pytest.raises(ConfigError, match=message):
        from_settings(**settings)


def test_select_rates_are_not_interpolated():
    with pytest.raises(DodsonError, match="only be taken as published"):
        soa_table(257, method="double-interpolation")


def test_a_dataframe_is_judged_like_a_file():
    rows = pd.DataFrame({"age": ["50-54", "55-59", "60-64"], "qx": [0.03, 0.05, 0.08]})
    with pytest.warns(DodsonWarning, match="end at age 64"):
        assert group_rate(read_table(rows.set_index("age")), 55, 59) == pytest.approx(0.05)
    with pytest.raises(DataError, match="DataFrame, line 3, column qx"):
        read_table(rows.assign(qx=[0.03, -0.05, 0.08]))


def test_the_lectures_table_of_survivors(reference):
    table = read_table(reference / "algeria_tv_1997_1999.csv")
    assert 1 - group_rate(table, 50, 59) == pytest.approx(0.936391, abs=5e-7)


def test_egyptian_life_expectancy_from_the_uns_abridged_rates(public_data):
    table = read_table(public_data / "un_wpp/wpp2024_mxM5_egypt_algeria.txt", country="Egypt", last_year=2020)
    surface = table.surface("M")
    assert life_expectancy(surface.q)[2002 - surface.first_year, 0] == pytest.approx(65.50, abs=0.3)


def test_algeria_ends_at_75_to_79_with_no_open_group(public_data):
    table = read_table(public_data / "north_africa/algeria_male_nqx_1977_2014.csv")
    assert table.q(0, year=2000) == pytest.approx(0.0384)
    assert group_rate(table, 70, 74, year=2000) == pytest.approx(0.1521)
    q = table.surface("M").q
    assert (np.diff(q[1977 - 1900 : 2015 - 1900, 79:]) > 0).all()
    assert ((q > 0) & (q <= 1)).all()


@pytest.mark.parametrize(
    ("layout", "first", "last", "q"), [("1x1", 70, 70, 0.02556), ("5x1", 70, 74, 0.14345)]
)
def test_australias_counts_in_two_files_give_its_life_table(public_data, layout, first, last, q):
    deaths, exposure = (
        public_data / f"hmd/australia_{name}_{layout}.txt" for name in ("Deaths", "Exposures")
    )
    table = read_table(deaths, exposure=exposure)
    assert group_rate(table, first, last, sex="M", year=2000) == pytest.approx(q, rel=0.005)
    assert all(((surface.q > 0) & (surface.q <= 1)).all() for surface in table.surfaces.values())


@pytest.mark.parametrize(
    ("name", "last", "year", "q"),
    [
        ("hmd/australia_mltper_1x1.txt", 70, 2000, 0.02556),
        ("hmd/australia_mltper_5x1.txt", 74, 2000, 0.14345),
        ("national/ssa_PerLifeTables_M_Hist_TR2020.csv", 70, 2000, 0.031321),
        ("national/cdc_us_life_table_2022_male.xlsx", 70, 2022, 0.02471795),
        ("who/gho_life_table_nigeria_2019.csv", 74, 2019, 0.219239138),
    ],
)
def test_publishers_rates_come_through_unchanged(public_data, name, last, year, q):
    options = {"long_term_rate": 0} if name.startswith("who") else {}  # It is one year's age groups.
    assert group_rate(
        read_table(public_data / name, **options), 70, last, sex="M", year=year
    ) == pytest.approx(q, abs=1e-8)


def test_a_downloaded_soa_file_makes_the_librarys_table(public_data):
    downloaded = read_table(public_data / "soa/t5_1958_cso_male_anb.xml").surface("M")
    assert np.array_equal(downloaded.q, soa_table(5).surface("M").q)
