import pandas as pd
import pytest
from numpy.testing import assert_allclose

RETURNS = [[2001, 0.156], [2002, -0.017], [2003, 0.11]]


def monthly(header, values, label="%Y-%m-%d"):
    months = pd.date_range("2020-01-01", periods=len(values), freq="MS").strftime(label)
    return f"date,{header}\n" + "".join(
        f"{month},{value}\n" for month, value in zip(months, values, strict=True)
    )


@pytest.mark.parametrize(
    "text",
    [
        "year,rate\n2003,0.11\n2002,-0.017\n2001,0.156\n",
        "Year,Return (%)\n2001,15.6\n2002,(1.7)\n2003,11\nAverage,8.3\n",
        "Année;Rendement\n2001;15,6 %\n2002;−1,7 %\n2003*;11 %\n* provisoire\n",
        "السنة,معدل العائد\n٢٠٠١,١٥٫٦٪\n٢٠٠٢,١٫٧-٪\n٢٠٠٣,١١٪\n",
        "Year,2001,2002,2003,2004\nReturn,0.156,-0.017,0.11,\n",
        ",fund\n2001,0.156\n2002,-0.017\n2003,0.11\n",
        "date,return,inflation\n31/12/2001,0.156,0.02\n31/12/2002,-0.017,0.02\n31/12/2003,0.11,0.02\n",
        "year,unit,value\n2001,percent,15.6\n2002,percent,-1.7\n2003,percent,11\n",
        "Returns, in percent\nyear,rate\n2001,15.6\n2002,-1.7\n2003,11\n",
    ],
)
def test_layouts_of_one_series(rows_of, text):
    assert rows_of(text, "returns").to_numpy().tolist() == RETURNS


@pytest.mark.parametrize("label", ["%Y-%m-%d", "%Y-%m", "%YM%m", "%b %Y", "%m/%Y", "%Y%m"])
def test_a_monthly_index_gives_the_change_in_yearly_means(reading, label):
    found = reading(monthly("CPI", range(100, 130), label), "inflation")
    assert_allclose(found.rows[["year", "rate"]], [[2021, 117.5 / 105.5 - 1]], rtol=1e-14)
    assert "incomplete: 2022" in str(found.warnings[0])


def test_months_across_and_quarters(rows_of):
    months = "Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec"
    wide = f"Year,{months},Annual\n2020{',100' * 13}\n2021{',104' * 13}\n"
    quarters = "period,index\n" + "".join(
        f"{y}Q{q},{v}\n" for y, v in ((2020, 100), (2021, 104)) for q in "1234"
    )
    for text in (wide, quarters):
        assert_allclose(rows_of(text, "inflation", measure="index"), [[2021, 0.04]], rtol=1e-14)


def test_an_index_gives_no_rate_across_a_missing_year(rows_of):
    rows = rows_of("year,CPI\n2000,100\n2001,110\n2003,130\n2004,143\n", "inflation", first_year=2001)
    assert_allclose(rows, [[2001, 0.1], [2004, 0.1]], rtol=1e-14)


def test_monthly_returns_need_to_be_told_from_yields(rows_of, refusal):
    text = monthly("return", [0.01] * 12)
    assert 'measure = "change"' in refusal(text, "returns")
    assert_allclose(rows_of(text, "returns", measure="change")["rate"], [1.01**12 - 1], rtol=1e-14)
    assert_allclose(rows_of(text, "returns", measure="yield")["rate"], [0.01], rtol=1e-14)
    assert_allclose(rows_of(monthly("NAV", range(100, 124)), "returns")["rate"], [123 / 111 - 1], rtol=1e-14)


@pytest.mark.parametrize(
    ("text", "kind", "message"),
    [
        ("year,rate\n2001,15.6\n2002,1.7\n", "returns", 'unit = "percent"'),
        ("year,rate\n2001,0.1\n2002,12\n2003,0.1\n", "returns", "line 3, column rate, value '12'"),
        ("year,CPI\n2001,2.4\n2002,2.5\n", "inflation", 'measure = "index"'),
        ("year,inflation\n2001,0.02\n", "returns", "of inflation, not returns"),
        ("year,bonds,shares\n2001,0.02,0.1\n", "returns", "Set columns.rate"),
        ("country,year,rate\nEgypt,2001,0.1\nAlgeria,2002,0.1\n", "inflation", "Set country"),
        ("year,rate\n2001,0.1\n202,0.1\n2003,0.1\n", "returns", "line 3, column year"),
        (monthly("inflation", [0.004] * 12), "inflation", 'measure = "change"'),
        (monthly("yield", [0.04] * 12, "%d/%m/%Y"), "returns", "date_order"),
        (monthly("yield", [0.04] * 11), "returns", "no rate for any whole year"),
        ("date,NAV\n2020-01-01,100\n2021-01-01,110\n", "returns", "the year that it closes"),
        ("term,rate\n1,2.1\n2,2.3\n", "curve", 'unit = "percent"'),
        ("term,discount factor\n1,0.98\n2,0.95\n", "curve", "spot rates"),
        ("Date,1 Yr,2 Yr\n2024-12-30,0.04,0.04\n2024-12-31,0.04,0.04\n", "curve", "hint where"),
        ("age,term,rate\n30,10,2.5\n", "premium_rates", 'unit = "per-mille"'),
        ("age,rate\n60-64,0.01\n", "improvement", "single age"),
    ],
)
def test_refusals_name_the_hint(refusal, text, kind, message):
    assert message in refusal(text, kind)


@pytest.mark.parametrize(
    "text",
    [
        "term,rate\n0.5,0.02\n1,0.025\n10,0.03\n",
        "Maturity (months),Spot rate (%)\n6,2\n12,2.5\n120,3\n",
        "Spot rates\nDate,6 Mo,1 Yr,10 Yr\n2024-12-31,2%,2.5%,3%\n",
    ],
)
def test_curves(rows_of, text):
    assert rows_of(text, "curve").to_numpy().tolist() == [[0.5, 0.02], [1, 0.025], [10, 0.03]]


def test_premium_rates_with_terms_across(rows_of):
    rows = rows_of("sex,age,10,20\nF,30,1.5,2\nF,60,9,\n", "premium_rates", unit="per-mille")
    assert rows.to_numpy().tolist() == [[30, 10, "F", 0.0015], [30, 20, "F", 0.002], [60, 10, "F", 0.009]]


def test_an_improvement_scale_with_years_across(rows_of):
    rows = rows_of("age,2020,2021+\n60,0.01,0.02\n", "improvement", sex="M")
    assert rows.to_numpy().tolist() == [["M", 60, 2020, 0.01], ["M", 60, 2021, 0.02]]


def test_an_exchange_rate_with_three_decimals(rows_of, refusal):
    text = "date,currency,rate\n2025-12-31,usd,50.125\n"
    assert rows_of(text, "exchange_rates").loc[0, ["currency", "rate"]].tolist() == ["USD", 50.125]
    assert "decimal" in refusal(text.replace(",", ";"), "exchange_rates")
