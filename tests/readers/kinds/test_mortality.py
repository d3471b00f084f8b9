import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from dodson.errors import ConfigError

NAN = np.nan
BY_SEX = [["F", 40, 0.001], ["F", 41, 0.002], ["M", 40, 0.003], ["M", 41, 0.004]]


def table(ages):
    return "age,qx\n" + "".join(f"{age},0.01\n" for age in ages)


@pytest.mark.parametrize(
    "text",
    [
        "sex,age,qx\nM,40,0.003\nM,41,0.004\nF,41,0.002\nF,40,0.001\n",
        "age,qx_male,qx_female\n40,0.003,0.001\n41,0.004,0.002\n",
        "Probabilities of death\n\nAge,M,F,Total\n40,0.003,0.001,0.002\n41,0.004,0.002,0.003\nSource: us\n",
        ",Males,,Females,\nAge,qx,ex,qx,ex\n40,0.003,33,0.001,37\n41,0.004,32,0.002,36\n",
        "Males,,,Females,\nAge,qx,,Age,qx\n40,0.003,,40,0.001\n41,0.004,,41,0.002\n",
        "Males\nage,qx\n40,0.003\n41,0.004\n\nFemales\nage,qx\n40,0.001\n41,0.002\n",
        "age,qx\nMales\n40,0.003\n41,0.004\nFemales\n40,0.001\n41,0.002\n",
        "sex,age,qx\nMale,40,0.003\n,41,0.004\nFemale,40,0.001\n,41,0.002\nTotal,,0.01\n",
        "Quotients de mortalité\nSexe;40;41\nHommes;0,003;0,004\nFemmes;0,001;0,002\n",
        "sex,age,measure,value\nM,40,qx,0.003\nM,41,qx,0.004\nF,40,qx,0.001\nF,41,qx,0.002\nF,41,ex,36\n",
        "Sexe;Âge;Quotient (‰)\nH;40 ans;3\nH;41 ans;4\nF;40 ans;1\nF;41 ans;2\n",
        "SEX,AGE,1000QX\nm,40,3\nm,41,4\nf,40,1\nf,41,2\n",
        "sex,age,qx per 100 000\nM,40,300\nM,41,400\nF,40,100\nF,41,200\n",
        "sex,age,px\nM,40,0.997\nM,41,0.996\nF,40,0.999\nF,41,0.998\n",
        "الجنس،العمر،احتمال الوفاة\n\u200fذكر،٤٠،٠٫٠٠٣\nذكر،٤١،٠٫٠٠٤\nأنثى،٤٠،٠٫٠٠١\nانثي،٤١،٠٫٠٠٢\n",
        "Rates\n\n sex   age      qx\n ---   ---   -----\n   M    40   0,003\n   M    41   0,004\n"
        "   F    40   0,001\n   F    41   0,002\n",
        "sex age qx\nM 40 0.003\nM 41 0.004\nF 40 0.001\nF 41 0.002\n",
        "sep=;\nsex;age;qx\nM;40;3e-3\nM;41;4E-03\nF;40;.001\nF;41;0.002\n",
    ],
)
def test_layouts_of_one_table(rows_of, text):
    assert rows_of(text, "mortality")[["sex", "age", "qx"]].to_numpy().tolist() == BY_SEX


@pytest.mark.parametrize(
    ("labels", "ages", "widths"),
    [
        ([0, 1, 5, 10], [0, 1, 5, 10], [1, 4, 5, 5]),
        ([0, 1, 5, 15, 20], [0, 1, 5, 15, 20], [1, 4, 5, 5, 5]),
        ([0, 1, 2, 3, 4, 5], [0, 1, 2, 3, 4, 5], [1] * 6),
        ([0, 1, 2, 3, 4, 5, 10], [0, 1, 2, 3, 4, 5, 10], [1, 1, 1, 1, 1, 5, 5]),
        ([30, 31, 33, 35], [30, 31, 33, 35], [1] * 4),
        ([0, 10, 20, 30], [0, 10, 20, 30], [10] * 4),
        (["&lt;5", "5-", "10-", "15+"], [0, 5, 10, 15], [5, 5, 5, NAN]),
        ([0, 5, "10+"], [0, 5, 10], [5, 5, NAN]),
        (["<1 year", "1-4 years", "5 to 9", "10 and over"], [0, 1, 5, 10], [1, 4, 5, NAN]),
        (["0–1", "1–2", "3–4", "4–5"], [0, 1, 3, 4], [1] * 4),
        (["0-1", "1-4", "5-9", "10"], [0, 1, 5, 10], [1, 4, 5, NAN]),
        (["0-1", "1-5", "5-10"], [0, 1, 5], [1, 4, 5]),
        (["moins d'un an", "1 à 4 ans", "5 ans et plus"], [0, 1, 5], [1, 4, NAN]),
        (["أقل من سنة", "١-٤", "٥ فأكثر"], [0, 1, 5], [1, 4, NAN]),
    ],
)
def test_age_labels(rows_of, labels, ages, widths):
    rows = rows_of(table(labels), "mortality")
    assert_array_equal(rows[["age", "age_width"]].T, [ages, widths])
    assert_array_equal(rows["qx"], np.where(np.isnan(widths), 1, 0.01))


def test_a_lost_row_for_age_one_does_not_widen_infancy(rows_of):
    text = (
        "year,age,qx\n2000,0,0.1\n2000,1,0.1\n2000,5,0.1\n2000,10,0.1\n2005,0,0.1\n2005,5,0.1\n2005,10,0.1\n"
    )
    assert rows_of(text, "mortality").query("age == 0")["age_width"].tolist() == [1, 1]


def test_central_rates_follow_reed_merrell_and_may_pass_one(rows_of):
    rows = rows_of("age,mx\n80-84,0.6045\n85,1.2\n86+,1.5\n", "mortality")
    expected = [1 - math.exp(-5 * 0.6045 - 0.008 * 125 * 0.6045**2), 1 - math.exp(-1.2), 1]
    assert_allclose(rows["qx"], expected, rtol=1e-14)


def test_a_title_of_rates_never_makes_them_counts(rows_of, refusal):
    text = "France, Total Population, Death rates (period 1x1)\n\nAge  Male\n 40  0.01\n"
    assert rows_of(text, "mortality", "Mx_1x1.txt")["mx"].tolist() == [0.01]
    assert "Set measure" in refusal(text, "mortality", "population.txt")


def test_each_census_uses_the_measure_that_it_has(rows_of):
    rows = rows_of("year,age,qx,px\n2000,40,0.01,\n2001,40,,0.98\n", "mortality")
    assert rows["qx"].tolist() == [0.01, 0.02]


def test_counts(rows_of):
    rows = rows_of("age,deaths,population (thousands)\n40,0,2\n41,30,1.5\n", "mortality")
    assert_allclose(rows[["qx", "exposure"]], [[0, 2000], [1 - math.exp(-0.02), 1500]], rtol=1e-14)


def test_survivors_give_no_rate_at_the_last_age_or_across_a_gap(rows_of):
    rows = rows_of("age,lx,Lx\n90,1000,950\n91,900,800\n93,450,300\n94,90,40\n", "mortality")
    assert_array_equal(rows["qx"], [0.1, NAN, 0.8, NAN])


def test_q_above_one_at_the_oldest_ages_is_dropped_with_a_warning(reading):
    found = reading("age,qx\n98,0.4\n99,1.3\n100,.\n", "mortality")
    assert_array_equal(found.rows["qx"], [0.4, NAN, NAN])
    assert (found.faults, found.warnings[0].line) == ([], 3)


def test_a_blank_first_age_is_not_dropped_silently(reading):
    (warning,) = reading("age,qx\n0,\n1,0.01\n2,0.01\n", "mortality").warnings
    assert "at ages 0" in warning.problem


def test_a_second_measure_is_a_cross_check(rows_of, refusal):
    text = "age,qx,lx\n40,0.01,100000\n41,0.002,99000\n42,0.03,97020\n"
    assert "line 3, column qx, value '0.002': q is 0.002 by qx but 0.02 by lx" in refusal(text, "mortality")
    assert rows_of(text, "mortality", measure="lx")["qx"][1] == 0.02


@pytest.mark.parametrize(
    ("text", "hints"),
    [
        ("age,1,2,Ultimate\n40,0.1,0.2,0.3\n41,0.4,0.5,0.6\n", {"select": "issue-age"}),
        ("x,q[x],q[x]+1,qx+2\n40,0.1,0.2,0.3\n41,0.4,0.5,0.6\n", {"select": "issue-age"}),
        ("issue age,0,1,2\n40,0.1,0.2,0.3\n41,0.4,0.5,0.6\n", {}),
        ("age,0,1,2\n40,0.1,,\n41,0.4,0.2,\n42,,0.5,0.3\n43,,,0.6\n", {"select": "attained-age"}),
        ("age,duration,qx\n40,0,0.1\n41,0,0.4\n41,1,0.2\n42,1,0.5\n42,,0.3\n43,,0.6\n", {}),
    ],
)
def test_select_layouts(rows_of, text, hints):
    rows = rows_of(text, "mortality", **hints).dropna(subset="qx")
    expected = [[40, 0, 0.1], [41, 0, 0.4], [41, 1, 0.2], [42, 1, 0.5], [42, NAN, 0.3], [43, NAN, 0.6]]
    assert_array_equal(rows[["age", "duration", "qx"]], expected)


def test_hints_filter_recode_and_date_a_table(rows_of):
    text = "Variant,Gnd,x,r\nLow,1,40,9\nMedium,1,40,2.5\nMedium,2,40,1.5\n"
    hints = {
        "columns": {"Gnd": "sex", "qx": "r"},
        "values": {"sex": {"1": "M", "2": "F"}},
        "unit": "per-mille",
    }
    rows = rows_of(text, "mortality", where={"variant": "medium"}, year=2006, **hints)
    assert rows.to_numpy().tolist() == [["F", 2006, 40, 1, 0.0015], ["M", 2006, 40, 1, 0.0025]]


@pytest.mark.parametrize(
    ("title", "year"),
    [("Life table, 2017-2019", 2018), ("Mortality, printed 2024-03-01", NAN), ("1958 CSO", NAN)],
)
def test_only_a_plain_statement_dates_a_table(rows_of, title, year):
    assert_array_equal(rows_of(f"{title}\n{table([40])}", "mortality")["year"], [year])


@pytest.mark.parametrize(
    ("text", "hints", "message"),
    [
        ("age,rate\n40,0.1\n41,0.2\n", {}, 'Set measure = "qx" or "mx"'),
        ("age,deaths per 1000\n40,3\n41,4\n", {}, "Set measure"),
        ("age,qx\n40,0.1\n", {"measure": "mx"}, "holds qx, not mx"),
        ("age,qx_smoker,qx_nonsmoker\n40,0.2,0.1\n", {}, "Set columns.qx"),
        ("age,qx\n40,0.1\n", {"columns": {"qx": "rate"}}, "names a column 'rate' that is not there"),
        ("area,v,age,qx\nX,low,40,0.1\nX,high,40,0.2\n", {}, "told apart by v: low, high"),
        ("age,qx\n40,0.1\n40,0.2\n", {}, "line 3, column qx, value '0.2': Another row has the same age"),
        ("age,qx\n0,0.1\n01-Apr,0.2\n5-9,0.1\n", {}, "line 3, column age, value '01-Apr'"),
        ("age,qx\nforty,0.1\n41,0.2\n", {}, "line 2, column age"),
        ("age,qx\n,0.1\n41,0.2\n", {}, "line 2, column age"),
        ("age,qx\n40,0.1\n41,0.2\n\nolder,0.5\n", {}, "line 5, column age"),
        ("age,qx\n40,0.1\n41,n.b.\n", {}, "line 3, column qx, value 'n.b.': This is not a number"),
        ("age,qx\n40,0,1\n41,0,2\n", {}, "has 3 cells and the header has 2"),
        ("sex,age,qx\n1,40,0.1\n2,40,0.2\n", {}, "values.sex"),
        ("sex,age,qx\nH,40,0.1\nM,40,0.2\n", {}, "both H and M"),
        ("age,qx\n40,5%\n41,6\n", {}, "has no % or ‰ sign"),
        ("age,qx (%)\n40,5\n", {"unit": "per-mille"}, "as percent, but unit says per-mille"),
        (",,Males,,Females,\nage,mx,qx,mx,qx,ex\n40,0.1,0.1,0.2,0.2,30\n", {}, "for some columns of values"),
        ("age,male qx,age,female qx\n40,0.1,41,0.2\n", {}, "Two columns give the age"),
        ("In thousands\nage,deaths,population\n40,300,20\n", {}, "whether of deaths or of exposure"),
        ("Generational table\nyear,age,qx\n1900,0,0.1\n1901,0,0.1\n", {}, "years of birth"),
        ("40,0.1\n41,0.2\n42,0.3\n43,0.4\n", {}, "header row"),
        ("year,age,qx\n2030,40,0.1\n", {"last_year": 2020}, "no year is left"),
    ],
)
def test_refusals_name_the_place_and_the_fix(refusal, text, hints, message):
    assert message in refusal(text, "mortality", **hints)


@pytest.mark.parametrize(
    ("kind", "hints", "message"),
    [
        ("mortality", {"date_order": "dmy"}, "not for mortality"),
        ("mortality", {"measure": "qxx"}, "Did you mean 'qx'"),
        ("mortality", {"columns": {"agee": "x"}}, "Did you mean 'age'"),
        ("policies", {"sex": "M"}, "constants.sex"),
        ("returns", {"unit": "thousands"}, "not a unit of returns"),
    ],
)
def test_a_hint_that_can_have_no_effect_is_an_error(reading, kind, hints, message):
    with pytest.raises(ConfigError, match=message):
        reading(table([40]), kind, **hints)
