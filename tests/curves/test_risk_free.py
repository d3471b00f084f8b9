from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dodson import spot_rates
from dodson.capital.interest import StressedRates
from dodson.capital.regime import regime_at
from dodson.config.curves import CurveConfig
from dodson.config.section import parse
from dodson.curves.risk_free import build_curve
from dodson.errors import DodsonError
from tests.workspaces import Desk

SMOOTHED = {"method": "first-smoothing-point", "first_smoothing_point": 20}
WEIGHTS = "{ 20 = 0.33, 25 = 0.12, 30 = 0.48, 40 = 0.04, 50 = 0.03 }"
CONFIG = """
as_of = 2024-12-31
[sources]
swaps = { kind = "curve", files = "swaps/*", quotes = "swap" }
zeros = { kind = "curve", files = "zeros/*" }
long_swaps = { kind = "curve", files = "long/*", quotes = "swap" }
long_zeros = { kind = "curve", files = "long/*" }
[curves]
eur = { source = "swaps", method = "smith-wilson", ufr = 0.033, cra = 0.001 }
eur_va = { source = "swaps", method = "smith-wilson", ufr = 0.033, cra = 0.001, va = 0.0023 }
pln = { source = "zeros", method = "smith-wilson", ufr = 0.033, cra = 0.001 }
""" + "".join(
    f'[curves.from_{kind}]\nsource = "long_{kind}"\nmethod = "first-smoothing-point"\nufr = 0.033\n'
    f"cra = 0.001\nfirst_smoothing_point = 20\nweights = {WEIGHTS}\n"
    for kind in ("swaps", "zeros")
)


@pytest.fixture(scope="module")
def printed(reference):
    return lambda name: pd.read_csv(reference / "regulatory" / f"{name}.csv")


def quotes(table, column):
    return table[["term", column]].dropna().rename(columns={column: "rate"})


def built(rows, **settings):
    config = parse(CurveConfig, {"source": "quotes", "method": "smith-wilson", "ufr": 0.033} | settings)
    return build_curve("mine", config, rows if isinstance(rows, pd.DataFrame) else zeros(rows))


def zeros(rates):
    return pd.DataFrame(rates.items(), columns=["term", "rate"], dtype=float)


@pytest.fixture(scope="module")
def desk(tmp_path_factory, printed):
    files = {"swaps": ("sw_eur_20241231", "swap_before_cra"), "zeros": ("sw_pln_20241231", "zero_before_cra")}
    files["long"] = "curve_2027", "rate_before_cra"
    desk = Desk(
        tmp_path_factory.mktemp("curves"),
        CONFIG,
        **{name: quotes(printed(file), column) for name, (file, column) in files.items()},
    )
    desk.run()
    return desk


def rates_of(desk, name):
    return desk.frame(f"SELECT rate FROM curves WHERE source = '{name}' ORDER BY term")["rate"]


@pytest.mark.parametrize(
    ("name", "file", "column", "alpha"),
    [
        ("eur", "sw_eur_20241231", "spot", 0.115684),
        ("eur_va", "sw_eur_20241231", "with_va", 0.110699),
        ("pln", "sw_pln_20241231", "spot", 0.114631),
    ],
)
def test_a_run_gives_eiopas_alpha_and_all_150_rates(desk, printed, name, file, column, alpha):
    assert desk.value(f"SELECT alpha FROM curve_fits WHERE curve = '{name}'") == alpha
    assert rates_of(desk, name).round(5).tolist() == printed(file)[f"{column}_printed"].tolist()
    np.testing.assert_allclose(rates_of(desk, name), printed(file)[f"{column}_computed"], atol=2e-10)


@pytest.mark.parametrize("kind", ["swaps", "zeros"])
def test_a_run_gives_the_first_smoothing_point_curve(desk, printed, kind):
    np.testing.assert_allclose(
        rates_of(desk, f"from_{kind}"), printed("curve_2027")[f"spot_if_{kind}"], atol=1e-10
    )


def test_the_last_liquid_forward_rate_is_that_of_eiopas_demonstration(desk):
    assert desk.value("SELECT llfr FROM curve_fits WHERE curve = 'from_swaps'") == pytest.approx(
        0.0322488713, abs=1e-10
    )


def test_a_given_alpha_matches_lifelib(printed):
    table = printed("lifelib_smithwilson")
    curve = built(quotes(table, "zero_input"), ufr=0.029, alpha=0.128562)
    expected = quotes(table, "spot_lifelib")
    np.testing.assert_allclose([curve.rates[term] for term in expected["term"]], expected["rate"], atol=1e-12)


@pytest.mark.parametrize("way", ["up", "down"])
def test_the_review_stresses_the_liquid_rates_and_extrapolates_again(printed, way):
    table = printed("curve_2027")
    weights = dict(table[["term", "llfr_weight"]].dropna().to_numpy().tolist())
    curve = built(quotes(table, "rate_before_cra"), cra=0.001, weights=weights, **SMOOTHED)
    stressed = StressedRates(curve, regime_at(date(2027, 1, 30), {}).interest, date(2027, 1, 30))
    np.testing.assert_allclose(stressed.table[f"rate_{way}"], table[f"{way}_if_zeros"], atol=1e-10)
    assert stressed.cautions() == []


@given(
    st.lists(st.integers(1, 60), min_size=1, max_size=8, unique=True),
    st.floats(-0.005, 0.05),
    st.floats(0, 0.0002),
    st.sampled_from([1.0, 2.0, 4.0]),
)
def test_every_swap_is_at_par_and_the_forward_rate_converges(half_years, level, slope, coupons):
    terms = np.array(sorted(half_years)) / 2
    par = level + slope * terms
    rows = pd.DataFrame({"term": terms, "rate": spot_rates.from_par(terms, par, coupons)})
    curve = built(rows.assign(par_rate=par, coupons=coupons), cra=0.001)

    def discount(times):
        return curve.discount(np.zeros(1), np.asarray(times, float))

    for term, rate in zip(terms, par - 0.001, strict=True):
        dates = np.arange(term, 1e-9, -1 / coupons)[::-1]
        # Between its stored terms the curve is interpolated, and so is not quite the fitted one.
        slack = 1e-10 if set(dates) <= curve.rates.keys() else 2e-4
        assert rate * np.diff(dates, prepend=0) @ discount(dates) + discount([term])[0] == pytest.approx(
            1, abs=slack
        )
    point = np.ceil(max(terms[-1] + 40, 60))
    assert abs(-np.diff(np.log(discount([point, point + 1])))[0] - np.log(1.033)) <= 0.0001
    assert curve.alpha >= 0.05


def test_quotes_after_the_last_liquid_point_are_left_out():
    short = {1: 0.02, 5: 0.025, 10: 0.03}
    assert built(short | {30: 0.01}, last_liquid_point=10).rates == built(short).rates


def test_an_earlier_convergence_point_needs_a_larger_alpha():
    quoted = {1: 0.02, 5: 0.022, 10: 0.024}
    sweden = built(quoted, convergence_point=20)
    assert sweden.alpha > built(quoted).alpha
    forward = -np.diff(np.log(sweden.discount(np.zeros(1), np.array([20.0, 21.0]))))[0]
    assert 0 < np.log(1.033) - forward <= 0.0001


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"cra": 10.0}, "for 10 basis points write 0.001"),
        ({"va": 0.23}, "for 10 basis points write 0.001"),
        ({"ufr": 3.3}, "for 3.3% write 0.033"),
        ({"last_liquid_point": 15}, "no quote at the last liquid point"),
        ({"convergence_point": 25}, "must come after the last quote, at 30 years"),
        ({"weights": {20: 1.0}}, 'weights is only for method = "first-smoothing-point"'),
        ({"method": "first-smoothing-point"}, "needs a first_smoothing_point"),
        (SMOOTHED, "Give their weights"),
        (SMOOTHED | {"va": 0.002}, 'va is only for method = "smith-wilson"'),
        (SMOOTHED | {"weights": {20: 0.5, 30: 0.4}}, "add up to 0.9"),
        (SMOOTHED | {"weights": {20: 0.5, 25: 0.5}}, "no liquid quote at 25 years"),
        (SMOOTHED | {"weights": {1: 0.5, 20: 0.5}}, "from the first_smoothing_point on"),
    ],
)
def test_a_curve_that_is_in_doubt_is_refused(settings, message):
    with pytest.raises(DodsonError, match=message):
        built({1: 0.02, 20: 0.03, 30: 0.03}, **settings)


def test_a_discount_factor_below_zero_is_refused():
    with pytest.raises(DodsonError, match=r"curves.mine: the discount factor at \d+ years is not above zero"):
        built({1: 0.25, 5: 0.25, 10: 0.25}, alpha=0.05)


def test_high_rates_converge_with_every_discount_factor_above_zero():
    curve = built({1: 0.25, 3: 0.24, 5: 0.23, 10: 0.22}, ufr=0.055)
    assert curve.rates[10] == pytest.approx(0.22) and 0.055 < curve.rates[150] < 0.22


def test_the_review_shocks_a_smith_wilson_curve_at_its_quoted_fractions_of_a_year():
    curve, day = built({0.25: 0.043, 2.5: 0.04, 10: 0.04}), date(2027, 3, 31)
    found = StressedRates(curve, regime_at(day, {}).interest, day).table.iloc[0]
    assert [found["rate_up"], found["rate_down"]] == pytest.approx(
        [0.043 * 1.61 + 0.0214, 0.043 * 0.42 - 0.0116]
    )


@pytest.mark.parametrize("key", ["ufr", "cra", "va"])
def test_a_parameter_that_is_ten_times_too_large_is_doubted(key):
    usual = {"ufr": 0.033, "cra": 0.001, "va": 0.0023}
    assert built({1: 0.02, 10: 0.03}, **usual).doubts() == []
    (caution,) = built({1: 0.02, 10: 0.03}, **usual | {key: 10 * usual[key]}).doubts()
    assert caution.problem.startswith(f"The {key} of curve 'mine'")
