"""Sensitivities, as a run stores them."""

from pytest import approx

from tests.analyses.policies import ISSUED, PENSION, reserve
from tests.valuation.books import frame
from tests.workspaces import SULT_CONFIG, Desk


def test_the_standard_shocks_and_named_ones(tmp_path):
    config = SULT_CONFIG.replace("interest = 0.05", "interest = 0.05\ninflation = 0.02")
    config += '[sources.prices]\nkind = "inflation"\nfiles = "prices/*"\n'
    indexed = PENSION | {"escalation": "inflation"}
    desk = Desk(
        tmp_path,
        config,
        policies=frame(ISSUED, indexed),
        prices="year,rate\n" + "".join(f"{y},0.02\n" for y in range(2021, 2026)),
    )
    desk.run()
    found = desk.frame("FROM sensitivities").set_index(["product", "sensitivity"])
    expected = {
        "mortality_up_15": reserve(ISSUED, scale=1.15),
        "mortality_down_20": reserve(ISSUED, scale=0.8),
        "interest_up_1": reserve(ISSUED, rate=0.06),
        "interest_down_1": reserve(ISSUED, rate=0.04),
        "inflation_up_1": 38007.32,
    }
    assert found.reserve["endowment"].to_dict() == approx(expected, abs=0.005)
    assert found.change.to_numpy() == approx(found.reserve - found.base_reserve)
    rising = reserve(PENSION | {"escalation": 0.03}) * (1.02 / 1.03) ** 5
    assert found.reserve["annuity", "inflation_up_1"] == approx(rising, abs=0.005)
    desk.configure(config + "[sensitivities.both]\nmortality = 0.5\ninterest = -0.02")
    desk.run()
    named = desk.frame("FROM sensitivities WHERE product = 'endowment'")
    assert named.sensitivity.tolist() == ["both"]
    assert named.reserve[0] == approx(reserve(ISSUED, scale=1.5, rate=0.03), abs=0.005)
