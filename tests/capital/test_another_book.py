"""Two books in two currencies, reinsured and with a volatility adjustment, against a plain calculation."""

import random

import numpy as np
import pandas as pd
import pytest

from tests.capital import plain
from tests.workspaces import Desk

USD, USD_RATE = 1.25, 0.045
BOOK = 'pricing = "pricing"\nvaluation = ["pricing", "best"]\nsurrender_charge = 0.1\nanalyses = []\n'
FUTURE_BONUSES = 1000
CONFIG = f"""
as_of = 2025-12-31
currency = {{ reporting = "EUR", rates = {{ USD = {USD} }} }}
execution.partition_rows = 4

[sources]
one = {{ kind = "policies", files = "one/*" }}
two = {{ kind = "policies", files = "two/*" }}
swaps = {{ kind = "curve", files = "swaps/*", quotes = "swap" }}
bonds = {{ kind = "asset_cash_flows", files = "bonds/*" }}

[curves]
euro = {{ source = "swaps", method = "smith-wilson", ufr = 0.033, cra = 0.001, va = 0.0023 }}

[tables]
sult = {{ law = "makeham", a = 0.00022, b = 2.7e-6, c = 1.124 }}

[bases.pricing]
table = "sult"
interest = {plain.PRICING}

[bases.best]
table = "sult"
interest = "euro"
premiums = "office"
lapse = {plain.LAPSE}
expenses = {{ maintenance = 40, inflation = 0.03, premium = 0.02, claim = 0.01, commission = 0.05 }}
segments = [{{ where = "currency = 'USD'", interest = {USD_RATE} }}]

[books.one]
source = "one"
{BOOK}
[books.two]
source = "two"
{BOOK}
[solvency]
basis = "best"
assets = "bonds"
earned_premiums = 3_000_000
previous_earned_premiums = 2_000_000
loss_absorption = 2000
discretionary_benefits = 1000
mcr_floor = 100
own_funds = 900_000
revisable = "scheme = 'injury'"
managed_funds = "scheme = 'managed'"
with_profits = "product = 'endowment'"

[solvency.modules]
equity = 30_000
property = 10_000
spread = 0
concentration = 0
currency = 8_000
default = 9_000
reinsurance_default = 6_000
disability = 4_000
health = 7_000
intangibles = 500

[simple_margin]
basis = "pricing"
of_reserves = 0.05
of_capital_at_risk = 0.002
own_funds = 500_000
"""
BONDS = "payment date,cash flow,currency\n2025-06-30,999,\n2035-12-31,900000,\n2028-12-31,200000,usd\n"


def random_rows():
    draw, rows = random.Random(18), []
    for number in range(16):
        product = ["term", "endowment", "whole_life", "annuity"][number % 4]
        row = {"policy_id": number, "product": product, "sex": "F", "issue_age": draw.randint(45, 70)}
        row |= {
            "duration": draw.randint(1, 9),
            "count": draw.randint(1, 4),
            "reinsured": draw.choice([0, 0.3]),
        }
        row |= {"currency": draw.choice(["EUR", "EUR", "USD"]), "scheme": "plain"}
        if product == "annuity":
            row |= {"annuity": 9000, "timing": "arrears", "scheme": "injury" if number < 8 else "plain"}
        else:
            row |= {
                "sum_assured": 100_000,
                "premium": {"term": 1500, "endowment": 6000, "whole_life": 2500}[product],
            }
            row |= {"term": draw.randint(12, 20)} if product != "whole_life" else {}
            row |= {"scheme": "managed"} if number < 3 else {}
        rows.append(row)
    return rows


ROWS = random_rows()
POLICIES = [plain.Policy(row) for row in ROWS]
GROSS = [row["count"] * (USD if row["currency"] == "USD" else 1) for row in ROWS]
WEIGHTS = {
    "amount": GROSS,
    "net_amount": [w * (1 - row["reinsured"]) for w, row in zip(GROSS, ROWS, strict=True)],
}


@pytest.fixture(scope="module")
def euro(reference):
    return pd.read_csv(reference / "regulatory" / "sw_eur_20241231.csv")


@pytest.fixture(scope="module")
def desk(tmp_path_factory, euro):
    swaps = euro[["term", "swap_before_cra"]].dropna().set_axis(["term", "rate"], axis=1)
    books = {"one": pd.DataFrame(ROWS[:9]), "two": pd.DataFrame(ROWS[9:])}
    desk = Desk(tmp_path_factory.mktemp("another"), CONFIG, swaps=swaps, bonds=BONDS, **books)
    desk.run()
    return desk


@pytest.fixture(scope="module")
def curves(euro, reference):
    """Discount functions by currency: basic, and with the adjustment; unstressed, up and down."""
    shocks = pd.read_csv(reference / "regulatory" / "interest_shocks.csv")
    up, down = (np.interp(euro["term"], shocks["term"], shocks[way]) for way in ("up", "down"))
    found = {}
    for currency, basic, adjusted in (
        ("EUR", euro["spot_computed"].to_numpy(), euro["with_va_computed"].to_numpy()),
        ("USD", *np.full((2, 150), USD_RATE)),
    ):
        ways = {"": basic, "up": basic + np.maximum(0.01, up * basic), "down": basic * (1 - down)}
        for way, rates in ways.items():
            for kind, each in (("basic", rates), ("adjusted", rates + adjusted - basic)):
                found[currency, kind, way] = [1, *(1 + each) ** -euro["term"]].__getitem__
    return found


@pytest.mark.parametrize("view", ["amount", "net_amount"])
def test_every_figure_is_that_of_the_plain_calculation(desk, curves, view):
    def on(kind, way=""):
        return lambda policy: curves[policy.row["currency"], kind, way]

    def weighted(figure, weights=WEIGHTS[view]):
        return sum(weight * figure(policy) for policy, weight in zip(POLICIES, weights, strict=True))

    def assets(way):
        return 900_000 * curves["EUR", "basic", way](10) + USD * 200_000 * curves["USD", "basic", way](3)

    def bel(policy, way=""):
        return policy.value(0, on("adjusted", way)(policy))

    want = plain.totals(POLICIES, WEIGHTS[view], 0, on("adjusted"))
    want |= {"life": plain.life(want, 4_000), "assets": assets("")}
    for way in ("up", "down"):
        rise = weighted(lambda policy, way=way: bel(policy, way)) - want["bel"]
        want[f"interest_{way}_loss"] = rise + assets("") - assets(way)
    up, down = want["interest_up_loss"], want["interest_down_loss"]
    pairs = {("interest", each): 0.5 * (down > up) for each in ("equity", "property")}
    pairs |= {("equity", "property"): 0.75} | {
        (each, "currency"): 0.25 for each in ("interest", "equity", "property")
    }
    want["market"] = plain.combined(
        {"interest": max(up, down), "equity": 30_000, "property": 10_000, "currency": 8_000}, pairs
    )
    modules = {"market": want["market"], "default": 9_000, "life": want["life"], "health": 7_000}
    want["bscr"] = 500 + plain.combined(modules, {(a, b): 0.25 for a in modules for b in modules if a < b})
    on_premiums = 0.04 * 3_000_000 + 0.04 * (3_000_000 - 1.2 * 2_000_000)
    want["operational"] = min(0.3 * want["bscr"], max(on_premiums, 0.0045 * weighted(bel, GROSS)))
    want["scr"] = want["bscr"] + want["operational"] - 2000
    want["capital_at_risk"] = weighted(lambda policy: max(policy.row.get("sum_assured", 0) - bel(policy), 0))
    with_profits = weighted(lambda policy: bel(policy) * (policy.product == "endowment"))
    want["mcr_linear"] = (
        0.037 * with_profits - 52 + 0.021 * (want["bel"] - with_profits) + 0.0007 * want["capital_at_risk"]
    )
    want["mcr_before_floor"] = np.clip(want["mcr_linear"], 0.25 * want["scr"], 0.45 * want["scr"])

    later = [found for t in range(80) if (found := plain.totals(POLICIES, WEIGHTS[view], t, on("basic")))]
    gross = [plain.totals(POLICIES, GROSS, t, on("basic")) for t in range(len(later))]
    costs = []
    for t, found in enumerate(later):
        share = plain.life(found) / plain.life(later[0])
        modules = {
            "life": plain.life(found, 4_000 * share),
            "default": 6_000 * share * (view == "net_amount"),
        }
        bscr = plain.combined(modules, {("life", "default"): 0.25})
        charge = max(0.04 * gross[t]["premiums"] if t else on_premiums, 0.0045 * gross[t]["bel"])
        costs.append((bscr + min(0.3 * bscr, charge)) * curves["EUR", "basic", ""](t + 1))
    want["risk_margin"] = 0.06 * sum(costs)
    want["risk_margin_2027"] = 0.0475 * sum(max(0.96**t, 0.5) * each for t, each in enumerate(costs))

    want["bel"] += FUTURE_BONUSES
    found = desk.frame("FROM solvency_capital").set_index("item")[view].drop("risk_margin_by_bel")
    # The best estimate is the sum of 16 rounded rows.
    assert found.to_dict() == pytest.approx({item: want[item] for item in found.index}, abs=0.05)
    assert desk.value(f"SELECT {view} FROM solvency_modules WHERE module = 'revision'") == pytest.approx(
        want["revision"], abs=0.01
    )
    position = desk.frame("FROM solvency_position ORDER BY reinsurance").iloc[int(view == "net_amount")]
    assert position["scr_ratio"] == pytest.approx(900_000 / want["scr"])
    assert position["mcr_ratio"] == pytest.approx(900_000 / want["mcr_before_floor"])


def test_the_best_estimate_is_the_reserve_and_the_future_bonuses_to_the_cent(desk):
    reserves = desk.frame("SELECT sum(reserve), sum(reserve_net) FROM plan_totals WHERE basis = 'best'")
    capital = desk.frame("SELECT amount, net_amount FROM solvency_capital WHERE item = 'bel'")
    assert (capital - FUTURE_BONUSES).round(2).to_numpy().tolist() == reserves.to_numpy().tolist()


@pytest.mark.parametrize(
    "item", ["bel", "mortality", "lapse_mass", "expense", "capital_at_risk", "risk_margin"]
)
def test_the_plans_add_up_to_the_company(desk, item):
    plans = desk.frame(f"SELECT sum(amount), sum(net_amount) FROM solvency_by_plan WHERE item = '{item}'")
    company = desk.frame(f"SELECT amount, net_amount FROM solvency_capital WHERE item = '{item}'")
    np.testing.assert_allclose(plans + FUTURE_BONUSES * (item == "bel"), company, atol=0.08)


def test_the_parts_of_each_module_add_up_to_it(desk):
    sums = desk.frame(
        """SELECT sum(part.net_amount) - any_value(whole.net_amount) FROM solvency_modules part
        JOIN solvency_capital whole ON item = part_of GROUP BY part_of"""
    )
    assert len(sums) == 4 and sums.abs().max().item() <= 0.03


def test_the_simple_margin_is_on_its_own_basis(desk):
    rows = desk.frame(
        """SELECT reserve, reserve - reserve_ceded AS net, greatest(sum_assured - reserve, 0) AS at_risk,
            reinsured
        FROM reserves JOIN policies USING (book, policy_id) WHERE basis = 'pricing'"""
    )
    gross = 0.05 * rows["reserve"].sum() + 0.002 * rows["at_risk"].sum()
    net = 0.05 * rows["net"].sum() + 0.002 * (rows["at_risk"] * (1 - rows["reinsured"])).sum()
    found = desk.frame("FROM reporting.simple_margin_over_time ORDER BY reinsurance")
    assert found["margin"].tolist() == pytest.approx([gross, net], abs=0.011)
    assert found["ratio"].tolist() == pytest.approx([500_000 / gross, 500_000 / net], rel=1e-6)


def test_what_a_reader_should_know_is_warned_of(desk):
    warnings = "\n".join(desk.frame("SELECT reason FROM warnings")["reason"])
    assert "1 asset cash flow is left out, as due by 2025-12-31" in desk.value(
        "SELECT string_agg(reason) FROM notes"
    )
    assert "leaves out what was not given: non_life" in warnings
    assert "second-hand" not in warnings and "matches no policy" not in warnings


def test_explain_ends_on_the_stored_stresses(desk):
    for policy in ("1", "3", "10"):
        output = desk.call("explain", policy)
        assert output.code == 0 and "solvency_policies, best" in output.out
    assert "0.7 end today" in desk.call("explain", "1").out


def test_the_run_replays_and_exports(desk, tmp_path):
    assert desk.call("reproduce", desk.runs()[0].manifest.run_id).code == 0
    assert desk.call("export", "-o", tmp_path / "valuation.xlsx").code == 0
    sheets = pd.ExcelFile(tmp_path / "valuation.xlsx", engine="openpyxl").sheet_names
    assert {"Capital and its cover", "Simple margin"} <= set(sheets)
