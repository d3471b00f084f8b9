import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import dodson

YEARLY, HALF_YEARLY, CONTINUOUS = 0.04, 1.02**2 - 1, math.expm1(0.04)
PAR = math.sqrt(1.04 / (1 - 0.04 / 1.02)) - 1
FORWARD = math.sqrt(1.02 * 1.04) - 1


def curve(title="", header="rate", note=""):
    return f"{title}\nterm;{header} (%)\n1;2\n2;4\n{note}\n"


@pytest.mark.parametrize(
    ("text", "right"),
    [
        (curve("Risk-free rates, derived from swaps. Ultimate forward rate 3.3%"), YEARLY),
        (curve("Taux par maturité"), YEARLY),
        (curve("Zero-coupon swap curve, annual compounding"), YEARLY),
        (curve("Monthly bulletin (continued)"), YEARLY),
        (curve("Spot rates, compounded semi-annually"), HALF_YEARLY),
        (curve(header="zero rate (semi-annual)"), HALF_YEARLY),
        (curve("Taux zéro coupon, capitalisation semestrielle"), HALF_YEARLY),
        (curve("منحنى العائد، فائدة مركبة نصف سنوية"), HALF_YEARLY),
        (curve(header="spot (continuous)"), CONTINUOUS),
        (curve("Taux continus"), CONTINUOUS),
        (curve("منحنى العائد بالتركيب المستمر"), CONTINUOUS),
        (curve(note="Note: all rates are continuously compounded"), CONTINUOUS),
        (curve("Par yield curve"), PAR),
        (curve(header="swap"), PAR),
        (curve("EUR swap rates"), PAR),
        (curve("Taux au pair"), PAR),
        (curve("عائد التعادل"), PAR),
        (curve(header="forward"), FORWARD),
        (curve("Courbe des taux à terme"), FORWARD),
        (curve("المعدلات الآجلة"), FORWARD),
        ("t,one-year forward\n0,0.02\n1,0.04\n", FORWARD),
        ("Instantaneous forward rates\nterm,rate\n0,0.02\n1,0.04\n2,0.06\n", CONTINUOUS),
        ("term,spot,forward,par\n1,0.02,0.02,0.02\n2,0.04,0.06,0.039\n", YEARLY),
        ("months:,12,24\nSpot rate,0.02,0.04\n", YEARLY),
        ("Spot rates\n,Maturity in months,\nDate,12,24\n2024-12-31,0.02,0.04\n", YEARLY),
        ("المدة بالأشهر,المعدل الفوري\n6,0.01\n12,0.02\n24,0.04\n", YEARLY),
    ],
)
def test_what_a_file_says_gives_yearly_spot_rates(rows_of, text, right):
    assert_allclose(rows_of(text, "curve").set_index("term")["rate"][2], right, rtol=1e-12)


@pytest.mark.parametrize(
    ("text", "hint"),
    [
        (curve("Rates, compounded daily"), "compounding"),
        (curve("Semi-annual report"), "compounding"),
        (curve("Spot and forward rates"), "quotes"),
        (curve("EUR swap curve"), "quotes"),
        (curve(header="yield to maturity"), "quotes"),
        ("term,forward\n1,0.02\n5,0.04\n", "quotes"),
        ("term,discount factor\n1,0.98\n2,0.95\n", 'quotes = "discount-factor"'),
        ("tenor (days),rate\n30,0.02\n180,0.04\n", "values.term"),
        ("Date,1 Wk,1 Mo,1 Yr\n2024-12-31,0.04,0.04,0.04\n", 'ignore = ["1 Wk"]'),
        (curve("Par rates, continuously compounded"), "compounding"),
        ("term,par\n1,0.02\n2,0.25\n30,0.28\n40,0.9\n", "No spot rate fits"),
    ],
)
def test_what_a_file_leaves_open_is_refused(refusal, text, hint):
    assert hint in refusal(text, "curve")


def test_the_reading_says_what_was_assumed(reading, refusal):
    said = " ".join(reading(curve(), "curve").decisions)
    assert "If they are not, set quotes" in said and "assumed to be yearly" in said
    assert "quotes" in refusal(curve(), "curve", "treasury_par.csv")


def test_a_hint_picks_its_column_and_outranks_a_title(reading, rows_of):
    both = "term,spot,forward\n1,0.01,0.02\n2,0.01,0.04\n"
    assert_allclose(rows_of(both, "curve", quotes="forward")["rate"], [0.02, FORWARD])
    found = reading(curve("Par yield curve"), "curve", quotes="spot")
    assert found.rows["rate"].tolist() == [0.02, 0.04] and "speaks of par" in found.warnings[0].problem


def test_discount_factors(rows_of):
    rows = rows_of("term,discount factor\n0,1\n2,0.64\n", "curve", quotes="discount-factor")
    assert_allclose(rows, [[2, 0.25]])


@given(
    st.lists(st.floats(-0.01, 0.12), min_size=5, max_size=5),
    st.sampled_from([(1, "yearly"), (2, "half-yearly")]),
)
def test_par_rates_of_a_known_curve_give_it_back(rows_of, forwards, coupons):
    terms, (times, compounding) = np.array([1, 2, 5, 10, 30]), coupons
    force = np.repeat(forwards, np.diff(terms, prepend=0) * times)
    factors = np.exp(-np.cumsum(force) / times)
    par = [times * (1 - factors[n - 1]) / factors[:n].sum() for n in terms * times]
    text = "term,rate\n" + "".join(f"{term},{rate:.17f}\n" for term, rate in zip(terms, par, strict=True))
    rows = rows_of(text, "curve", quotes="swap", compounding=compounding, unit="fraction")
    assert_allclose(rows[["par_rate", "coupons"]], [(rate, times) for rate in par], atol=1e-15)
    curve = dodson.SpotCurve(dict(rows[["term", "rate"]].to_numpy().tolist()))
    found = curve.discount(np.zeros(1), terms.astype(float))
    assert_allclose(found, factors[terms * times - 1], rtol=1e-10)
