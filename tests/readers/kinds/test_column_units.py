import pandas as pd
import pytest

from dodson.errors import ConfigError
from tests.readers.rules.policies import POLICY


def book(name, header, cell, title="", **more):
    policy = {key: value for key, value in POLICY.items() if key != name} | more | {header: cell}
    return title + pd.DataFrame([policy]).to_csv(index=False)


@pytest.mark.parametrize(
    ("name", "header", "cell", "unit", "right"),
    [
        ("term", "TERM_MONTHS", 240, "months", 20),
        ("term", "المدة بالأشهر", 240, "months", 20),
        ("premium_term", "PPT (mths)", 120, "months", 10),
        ("issue_age", "Âge en mois", 480, "months", 40),
        ("premium", "Prime mensuelle", 10, "monthly", 120),
        ("premium", "القسط الشهري", 10, "monthly", 120),
        ("premium", "QuarterlyPremium", 10, "quarterly", 40),
        ("premium", "Semi-annual premium", 10, "half-yearly", 20),
        ("premium", "MODAL_PREM", 10, "per-instalment", 40),
        ("annuity", "ANNUITY_PM", 10, "monthly", 120),
        ("sum_assured", "SA ('000)", 1.1, "thousands", 1100),
        ("sum_assured", "Capital (k€)", 1.1, "thousands", 1100),
        ("sum_assured", "Sum x 1000", 1.1, "thousands", 1100),
        ("sum_assured", "Cover (EGP m)", 1.1, "millions", 1_100_000),
        ("escalation", "Escalation (%)", 0.02, "percent", 0.0002),
    ],
)
def test_a_unit_in_a_header_is_refused_until_it_is_confirmed(
    rows_of, refusal, name, header, cell, unit, right
):
    text, columns = book(name, header, cell, premium_frequency=4), {name: header}
    advice = refusal(text, "policies", columns=columns)
    assert f"column_units.{name} = " in advice and f'"{unit}"' in advice
    assert rows_of(text, "policies", columns=columns, column_units={name: unit})[name].item() == right


@pytest.mark.parametrize(
    ("name", "header"),
    [
        ("term", "Durée (années)"),
        ("issue_age", "Age next birthday"),
        ("duration", "Duration at month end"),
        ("duration_months", "Months in force"),
        ("premium", "Annualised monthly premium"),
        ("sum_assured", "Sum assured 2000"),
    ],
)
def test_a_header_in_the_canonical_unit_needs_no_hint(rows_of, name, header):
    assert rows_of(book(name, header, 20), "policies", columns={name: header})[name].item() == 20


def test_a_column_with_a_default_is_not_left_unread_for_its_unit(refusal, rows_of):
    text = book("deferment", "Deferment (months)", 24)
    assert 'column_units.deferment = "months"' in refusal(text, "policies")
    assert "deferment" not in rows_of(text, "policies", ignore=["Deferment (months)"])


def test_a_title_and_a_header_may_each_give_a_unit(rows_of, refusal):
    text, columns = book("premium", "Monthly", 0.5, "Amounts in thousands\n"), {"premium": "Monthly"}
    units = {"sum_assured": "ones", "premium": "monthly"}
    assert 'premium = ["monthly", "thousands"]' in refusal(
        text, "policies", columns=columns, column_units=units
    )
    units["premium"] = ["monthly", "thousands"]
    assert rows_of(text, "policies", columns=columns, column_units=units)["premium"].item() == 6000


def test_a_single_premium_is_not_twelve(rows_of):
    text = book("premium", "premium", 500, premium_term=0)
    assert rows_of(text, "policies", column_units={"premium": "monthly"})["premium"].item() == 500


def test_lists_have_units_too(rows_of, refusal):
    text, columns = "date,Paid (000)\n2020-01-31,2.5\n", {"amount": "Paid (000)"}
    assert "thousands" in refusal(text, "claims", columns=columns | {"date": "date"})
    assert (
        rows_of(text, "claims", columns=columns, column_units={"amount": "thousands"})["amount"].item()
        == 2500
    )


@pytest.mark.parametrize(
    "units", [{"term": "monthly"}, {"annuity": "monthly"}, {"premium": "per-instalment"}]
)
def test_a_unit_that_cannot_apply_is_an_error(reading, units):
    with pytest.raises(ConfigError, match="column_units"):
        reading(book("premium", "premium", 5), "policies", column_units=units)


def test_a_last_letter_is_only_a_doubt_about_the_scale(refusal):
    advice = refusal(book("sum_assured", "CAP_M", 20), "policies", columns={"sum_assured": "CAP_M"})
    assert "may or may not mean millions" in advice and 'column_units.sum_assured = "ones"' in advice
