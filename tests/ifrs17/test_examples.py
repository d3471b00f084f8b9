"""Published examples of the roll-forward. The IASB's figures are quoted at second hand."""

import numpy as np
import pandas as pd
import pytest

from dodson.ifrs17.roll_forward import Fulfilment, Margins, Period, expected_release
from dodson.valuation.service import Flows

NOTHING = Flows(*np.zeros((5, 1)))


def flows(**amounts):
    return NOTHING._replace(**{name: np.array([float(each)]) for name, each in amounts.items()})


def held(value, risk_adjustment):
    return Fulfilment(value.net, value.outflows, np.array([float(risk_adjustment)]), value.net)


def rolled(example):
    """Each year's period, from 1. Cover is for three years, and claims are paid as each ends."""
    v, deposit = 1 / (1 + example.interest), example.investment_component

    def value(claims):
        discounts = v ** np.arange(1, len(claims) + 1)
        return flows(claims=discounts @ (np.array(claims) - deposit), investment=discounts.sum() * deposit)

    at_start = {"premiums": example.premium, "acquisition": example.acquisition}
    claims, risk = [example.yearly_claims] * 3, example.ra
    new = held(Flows(*np.add(value(claims), flows(**at_start))), risk)
    opening, margins = held(NOTHING, 0), Margins(*np.zeros((3, 1)))
    for year in (1, 2, 3):
        due, left, expected_risk = claims[0], claims[1:], risk * (3 - year) / (4 - year)
        paid, claims, risk = due, left, expected_risk
        if year == 2 and pd.notna(example.claims_paid_year_2):
            paid = example.claims_paid_year_2
            claims = [example.revised_claims_year_3]
            risk = example.ra_end_year_2
        period = Period(
            opening,
            margins,
            new,
            growth=np.array([1 / v]),
            new_growth=np.array([1 / v]),
            expected=flows(claims=due - deposit, investment=deposit, **at_start),
            actual=flows(claims=paid - deposit, investment=deposit, **at_start),
            expected_closing=value(left).net,
            expected_at_current_rates=value(left),
            expected_risk_adjustment=np.array([expected_risk]),
            closing=held(value(claims), risk),
            cover=np.ones(1),
            later_cover=np.array([3.0 - year]),
            has_run=np.array([True]),
            has_ended=np.array([year == 3]),
        )
        yield period
        opening, margins, new, at_start = period.closing, period.closing_margins, held(NOTHING, 0), {}


def items(period):
    closing, margins = period.closing, period.closing_margins
    return {
        "pv": closing.pv,
        "ra": closing.risk_adjustment,
        "csm": margins.csm,
        "loss_component": margins.loss_component,
        "liability": closing.pv + closing.risk_adjustment + margins.csm,
        "finance_pv": period.interest + period.effect_of_rates,
        "accretion": period.accretion,
        "change_pv": period.change_in_pv,
        "change_ra": period.change_in_risk_adjustment,
        "change_csm": period.change_in_csm,
        "change_loss": period.change_in_loss,
        "csm_release": period.csm_released,
        "ra_release": period.risk_adjustment_released,
        "experience": period.actual.service - period.expected.service,
        "lc_finance": period.loss_finance,
        "lc_release": period.loss_released,
        "amortised": period.acquisition_amortised,
        "investment_component": period.actual.investment,
    } | income_of(period.amounts())


def income_of(amounts):
    return {name: amounts[name] for name in ("revenue", "service_expense", "finance_expense", "profit")}


@pytest.mark.parametrize("name", ["1A", "1B", "2A", "2B", "3A", "3B", "7", "8"])
def test_the_iasbs_examples(name, reference):
    inputs, results = (
        pd.read_csv(reference / "regulatory" / f"iasb_{each}.csv", dtype={"example": str})
        for each in ("inputs", "examples")
    )
    periods, want = list(rolled(inputs.set_index("example").loc[name])), results[results["example"] == name]
    first = periods[0]
    at_issue = {"pv": first.new.pv, "ra": first.new.risk_adjustment}
    years = [at_issue | {"csm": first.new_csm, "loss_component": first.new_loss}, *map(items, periods)]
    found = np.array([years[year][item][0] for year, item in zip(want["year"], want["item"], strict=True)])
    np.testing.assert_allclose(found, want["computed"], atol=5.1e-5)
    # The IASB rounds each step to a whole number.
    assert ((found - want["printed"]).dropna().abs() <= (1.4 if name == "8" else 1.0)).all()


def test_the_release_of_lifelibs_sample_with_its_discounted_units(reference):
    rows = pd.read_csv(reference / "regulatory" / "lifelib_ifrs17sim_171.csv")
    growth, want = 1 + rows["forward_rate"].to_numpy()[None], rows["opening_csm_lifelib"].to_numpy()
    _, closing = expected_release(want[:1], growth, rows["units"].to_numpy() / growth.cumprod(axis=1))
    np.testing.assert_allclose(closing[0], [*want[1:], 0], atol=1e-5)
