"""Files that leave out what a figure depends on: each is refused, and is right once a hint has said it."""

import math
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dodson.config.hints import Hints
from dodson.readers import combine

CASES = Path(__file__).parent / "cases"
FUND_2023 = (1.025 * 0.995) ** 6 - 1


def case(name):
    return (CASES / name).read_bytes()


@pytest.mark.parametrize(
    ("name", "hints"),
    [
        ("monthly_returns_by_fund.csv", {"columns": {"rate": "Equity TR"}}),
        ("monthly_returns_titled.csv", {}),
        ("monthly_returns_high_yield.csv", {}),
    ],
)
def test_monthly_returns_are_never_averaged_unasked(name, hints, refusal, rows_of):
    assert 'measure = "change"' in refusal(case(name), "returns", **hints)
    rates = rows_of(case(name), "returns", measure="change", **hints).set_index("year")["rate"]
    assert rates[2023] == pytest.approx(FUND_2023)


def test_monthly_yields_are_averaged(rows_of):
    lines = "".join(f"2023-{month:02},{4 + month % 2}%\n" for month in range(1, 13))
    assert rows_of("Month,10-year bond yield\n" + lines, "returns")["rate"].tolist() == pytest.approx([0.045])


@pytest.mark.parametrize(
    "labels",
    [
        ("2020/21", "2021/22", "2022/23"),
        ("FY2021", "FY2022", "FY2023"),
        ("2021-06-30", "2022-06-30", "2023-06-30"),
    ],
)
def test_financial_years_become_calendar_years(labels, refusal, rows_of):
    text = "year,rate\n" + "".join(
        f"{label},{rate}\n" for label, rate in zip(labels, (0.04, 0.08, 0.24), strict=True)
    )
    assert "year_starts = 7" in refusal(text, "inflation")
    rates = rows_of(text, "inflation", year_starts=7).set_index("year")["rate"].to_dict()
    assert rates == pytest.approx({2021: (1.04 * 1.08) ** 0.5 - 1, 2022: (1.08 * 1.24) ** 0.5 - 1})


def test_a_year_from_april_gives_a_quarter_to_the_next(rows_of):
    rates = rows_of("year,rate\n2020/21,0.04\n2021/22,0.08\n", "inflation", year_starts=4)
    assert rates.to_numpy().tolist() == [[2021, pytest.approx(1.04**0.25 * 1.08**0.75 - 1)]]


def test_a_pyramid_is_of_one_year_and_by_sex(rows_of):
    rows = rows_of(case("census_with_birth_year.txt"), "exposure")
    infants = rows[rows["age"] == 0].set_index("sex")
    assert (set(rows["year"]), infants["exposure"].to_dict()) == ({2024}, {"M": 10_000, "F": 9_524})


def test_a_publisher_s_curve_needs_its_quotes_and_its_coupons(refusal, rows_of):
    data, day = case("bond_yields_by_day.csv"), {"where": {"Date": "2025/12/30"}}
    assert "quotes" in refusal(data, "curve", **day)
    assert "compounding" in refusal(data, "curve", quotes="par", **day)
    rate = rows_of(data, "curve", quotes="par", compounding="half-yearly", **day).set_index("term")["rate"][
        30
    ]
    assert (1 + rate) ** -30 == pytest.approx(0.36856, abs=5e-6)


def test_small_rates_by_month_may_be_those_of_a_month(refusal, rows_of):
    data = case("forward_rates_per_month.csv")
    assert '"per-month"' in refusal(data, "curve")
    rate = rows_of(data, "curve", compounding="per-month")["rate"].iloc[-1]
    assert (1 + rate) ** -30 == pytest.approx(1.0025**-360)


def test_an_annuity_s_other_headers_are_all_offered(refusal):
    said = refusal(case("annuities_other_headers.csv"), "policies")
    offered = {"second_issue_age": "joint_age", "second_sex": "joint_sex", "reversion": "survivor_pct"}
    offered |= {"guarantee": "certain_months", "escalation": "cola_rate"}
    assert [name for name, header in offered.items() if f'columns.{name} = "{header}"' not in said] == []


def test_twin_columns_with_no_label_need_their_sex(refusal, rows_of):
    data, women = case("twin_columns_no_label.csv"), {"columns": {"qx": "qx [5]"}}
    assert "sex" in refusal(data, "mortality", columns={"qx": "qx [3]"})
    assert rows_of(data, "mortality", sex="F", **women).set_index("age")["qx"][65] == pytest.approx(0.009067)


@pytest.mark.parametrize("hints", [{}, {"columns": {"rate": "USD"}, "constants": {"currency": "USD"}}])
def test_a_central_bank_s_rates_need_their_base(hints, refusal, rows_of):
    data = case("currencies_across.csv")
    assert 'base = "EUR"' in refusal(data, "exchange_rates", **hints)
    for direction, right in (({"base": "EUR"}, 0.8), ({"quoted_in": "EUR"}, 1.25)):
        rates = rows_of(data, "exchange_rates", **direction, **hints).set_index(["currency", "date"])["rate"]
        assert rates["USD", "2025-12-31"] == pytest.approx(right)


def test_a_currency_in_a_header_is_that_of_the_policies(refusal, rows_of):
    header = "policy_id,product,sex,duration,issue_age,Sum assured (USD)"
    assert rows_of(f"{header}\nA,whole_life,M,3,40,100\n", "policies")["currency"].tolist() == ["USD"]
    assert "another currency" in refusal(f"{header},currency\nA,whole_life,M,3,40,100,EGP\n", "policies")


def test_terms_that_are_all_multiples_of_twelve_need_their_unit(refusal, rows_of):
    text = (
        "policy_id,product,sex,duration,issue_age,term,sum_assured\nA,term,M,1,30,36,9\nB,term,M,1,30,60,9\n"
    )
    assert 'column_units.term = "months"' in refusal(text, "policies")
    assert rows_of(text, "policies", column_units={"term": "months"})["term"].tolist() == [3, 5]


def test_a_list_is_refused_only_for_a_column_that_could_change_a_figure(refusal, rows_of):
    text = "date,amount,Claim no,Description{}\n2024-01-05,100,7,Fire{}\n"
    assert rows_of(text.format("", ""), "claims")["amount"].tolist() == [100]
    assert 'ignore = ["Recovery"]' in refusal(text.format(",Recovery", ",40"), "claims")


@pytest.mark.parametrize(
    ("names", "is_doubted"),
    [
        (("cpi.csv", "cpi_revised.csv"), False),
        (("cpi_2024.csv", "cpi_2025.csv"), False),
        (("bonds.csv", "shares.csv"), True),
    ],
)
def test_a_series_that_changes_every_value_of_another_is_a_reissue_only_by_its_name(
    names, is_doubted, reading
):
    texts = ("year,rate\n2021,0.01\n2022,0.02\n2023,0.03\n", "year,rate\n2021,0.02\n2022,0.03\n2023,0.04\n")
    combined = combine(
        "returns", [(name, reading(text, "returns").rows) for name, text in zip(names, texts, strict=True)]
    )
    assert any(each.is_doubt for each in combined.findings) == is_doubted
    assert combined.rows["rate"].tolist() == [0.02, 0.03, 0.04]


def test_base_and_quoted_in_exclude_each_other():
    with pytest.raises(ValueError, match="not both"):
        Hints(base="EUR", quoted_in="EGP").refuse_idle_hints("exchange_rates")


@given(st.lists(st.integers(-200, 200), min_size=24, max_size=24))
def test_any_monthly_returns_compound_into_their_years(rows_of, per_mille):
    rows = (f"{2022 + n // 12}-{n % 12 + 1:02},{each / 10}%\n" for n, each in enumerate(per_mille))
    found = rows_of("month,return\n" + "".join(rows), "returns", measure="change")["rate"]
    right = [math.prod(1 + each / 1000 for each in year) - 1 for year in (per_mille[:12], per_mille[12:])]
    assert found.tolist() == pytest.approx(right, abs=1e-12)


def test_a_title_gives_the_currency_of_a_book(rows_of):
    book = "policy_id,product,sex,issue_date,issue_age,term,sum_assured\nA,term,M,2020-01-01,40,20,100\n"
    assert rows_of(f"Tokyo branch. All amounts in JPY\n{book}", "policies")["currency"].tolist() == ["JPY"]
    assert "currency" not in rows_of(f"Policies in ALL branches\n{book}", "policies")


def test_a_title_may_turn_exchange_rates_round_or_scale_them(refusal, rows_of):
    rates = "date,currency,rate\n2025-12-31,USD,0.02\n"
    assert "which way round" in refusal(f"Units per 1 EGP\n{rates}", "exchange_rates")
    assert rows_of(f"Units per 1 EGP\n{rates}", "exchange_rates", base="EGP")["rate"].tolist() == [50]
    assert rows_of(f"Pounds per USD\n{rates}", "exchange_rates")["rate"].tolist() == [0.02]
    assert "for several units" in refusal(f"Rates (JPY per 100 units)\n{rates}", "exchange_rates")


def test_a_low_curve_in_percent_is_not_read_as_fractions(refusal, rows_of):
    assert 'unit = "fraction" or "percent"' in refusal("term,rate\n1,-0.01\n5,0.1\n10,0.28\n", "curve")
    assert rows_of("term,rate\n1,0.27\n5,0.22\n10,0.2\n", "curve")["rate"].tolist() == [0.27, 0.22, 0.2]


def test_a_monthly_yield_may_be_a_month_s_own(refusal):
    rows = "".join(f"2020-{month:02},0.004\n" for month in range(1, 13))
    assert 'measure = "change"' in refusal(f"Month,Monthly yield\n{rows}", "returns")
