"""Workspaces for the tests of what people read. Each is run once, and then only read."""

import shutil
from functools import cache

import pandas as pd

from tests.valuation.books import SULT_POLICIES, endowment, frame
from tests.workspaces import SULT_CONFIG, Desk

SULT_BOOK = frame(*(policy for policy, _, _ in SULT_POLICIES))
SULT_TOTAL = round(sum(reserve for _, _, reserve in SULT_POLICIES), 2)

HOSTILE = ["<script>alert(1)</script>", "'; DROP TABLE reserves; --", "[red]", "=1+1", "<r>&</r>", "وثيقة ٧"]
HOSTILE_BOOK = '../<b>"o\'x"'

_FULL_CONFIG = (
    SULT_CONFIG
    + """valuation = ["pricing", "best"]
surrender_charge = 0.05
experience.years = [2020, 2025]
settlement = { returns = "fund", table = "national", band = [0.06, 0.08] }
surplus = { returns = "fund", participation = 0.9 }
ruin = { loading = 0.1, capital = 20_000, paths = 0, run_off_paths = 0 }

[sources.fund]
kind = "returns"
files = "fund/*.csv"

[sources.census]
kind = "mortality"
files = "census/*.csv"

[tables.national]
source = "census"
exclude_years = []

[bases.best]
table = "national"
interest = 0.04
inflation = 0.03
lapse = 0.04
premiums = "gross"
death_timing = "mid-year"
floor = 0
expenses = { renewal = 40, premium = 0.02, commission = 0.01 }

[studies.pool]
basis = "pricing"
age = 30
term = 10
sum_assured = 20_000
credited = 0.08
"""
)
_TERM = {"product": "term", "issue_age": 35, "term": 25, "sum_assured": 500_000, "issue_date": "2016-04-10"}
_PENSION = {"product": "annuity", "issue_age": 65, "annuity": 12_000, "issue_date": "2021-03-15"}
FULL_POLICIES = {
    "plain": endowment(count=3),
    "bonus": endowment(participation="bonus", count=2),
    "account": endowment(participation="accumulation", issue_date="2016-08-01"),
    "short": endowment(participation="shortening"),
    "cut": endowment(participation="premium_reduction"),
    "young": endowment(participation="bonus", issue_date="2025-06-01"),
    "left": endowment(participation="bonus", status="surrendered", exit_date="2022-05-05"),
    "saver": endowment(participation="settlement", count=2),
    "new": endowment(participation="settlement", issue_date="2025-06-01"),
    "cover": _TERM | {"participation": "settlement"},
    "dead": _TERM | {"participation": "settlement", "status": "died", "exit_date": "2023-09-09"},
    "lapsed": _TERM | {"status": "lapsed", "exit_date": "2020-01-20"},
    "future": _TERM | {"issue_date": "2026-03-01"},
    "monthly": _PENSION | {"frequency": 12, "timing": "arrears", "escalation": 0.02},
    "couple": _PENSION | {"second_sex": "F", "second_issue_age": 60, "reversion": 0.5, "timing": "advance"},
}
_OPENING = """date,portfolio,first_cohort,cohort,csm,loss_component,locked_in_rate,unamortised_acquisition
2024-12-31,endowment,2000,2024,25000,0,0.05,0
2024-12-31,annuity,2000,2024,0,4000,0.03,0
"""
RETURNS = pd.DataFrame({"year": range(2016, 2026), "rate": [0.09, 0.04, 0.07, 0.11, 0.02] * 2})


def _census():
    """Gompertz rates in five-year groups, a tenth lower at each census."""
    rows = [
        (year, f"{age}-{age + 4}", round(5 * (0.0004 + 3e-5 * 1.095**age) * 0.9**n, 6))
        for n, year in enumerate((2000, 2010, 2020))
        for age in range(0, 90, 5)
    ]
    return pd.DataFrame(rows, columns=["year", "age", "qx"])


def unrun_full_desk(root):
    rows = pd.DataFrame([{"sex": "M"} | row | {"policy_id": name} for name, row in FULL_POLICIES.items()])
    return Desk(root, _FULL_CONFIG, policies=rows, fund=RETURNS, census=_census())


def full_desk(factory):
    return _full_desk(factory.getbasetemp() / "full-desk")


def capital_desk(factory):
    return _capital_desk(factory.getbasetemp() / "capital-desk")


def small_desk(factory):
    return _small_desk(factory.getbasetemp() / "small-desk")


def hostile_desk(factory):
    return _hostile_desk(factory.getbasetemp() / "hostile-desk")


def several_books_desk(factory):
    return _several_books_desk(factory.getbasetemp() / "several-books-desk")


@cache
def _full_desk(root):
    """Every kind of result but capital and IFRS 17, at two valuation dates."""
    desk = unrun_full_desk(root)
    desk.run("--as-of", "2024-12-31")
    desk.run()
    return desk


@cache
def _capital_desk(root):
    """The same with capital and IFRS 17, which a best estimate with a floor cannot have."""
    desk = unrun_full_desk(root)
    desk.change("floor = 0\n", "")
    desk.change("as_of = 2025-12-31", 'as_of = 2025-12-31\nsame_at_every_date = ["solvency.own_funds"]')
    desk.add('[solvency]\nbasis = "best"\nown_funds = 500_000\ndiscretionary_benefits = 0\n')
    desk.add('[simple_margin]\nbasis = "pricing"\nof_reserves = 0.05\nof_capital_at_risk = 0.002\n')
    desk.add('[ifrs17]\nbasis = "best"\nleave_out = "participation <> \'none\'"\n')
    desk.add('[sources.opening]\nkind = "ifrs17_opening"\nfiles = "opening.csv"\n')
    desk.drop("opening.csv", _OPENING)
    desk.run("--as-of", "2024-12-31")
    desk.run()
    return desk


@cache
def _small_desk(root):
    """Run 1 values the reference policies, 2 an earlier date, 3 one more policy; and 4 fails."""
    desk = Desk(root, policies=SULT_BOOK)
    desk.first_summary = desk.run().out
    desk.run("--as-of", "2025-06-30")
    desk.drop("policies/more.csv", frame(endowment()).assign(policy_id="extra"))
    desk.run()
    desk.drop("policies/more.csv", frame(endowment(sum_assured="<ten>")).assign(policy_id="extra"))
    assert desk.attempt().code == 1
    return desk


@cache
def _hostile_desk(root):
    """Text that a browser, a database, a terminal or a spreadsheet might act on."""
    name = HOSTILE_BOOK.replace('"', r"\"")
    config = SULT_CONFIG.replace("books.life", f'books."{name}"')
    config += "ruin = { loading = 0.1, paths = 0, run_off_paths = 0 }\n"
    rows = frame(*(endowment(line=text) for text in HOSTILE)).assign(policy_id=HOSTILE)
    desk = Desk(root, config, policies=rows)
    desk.drop("<img src=x>.txt", "stray")
    desk.run()
    return desk


@cache
def _several_books_desk(root):
    """Two books of trillions, on many bases with long names. Run 2 is closed, and run 3 restates it."""
    bases = [
        "pricing",
        *(f"WORLDWIDE_MANAGEMENT_{n}" for n in range(4)),
        "a basis whose name goes on and on and on",
    ]
    config = SULT_CONFIG.partition("[sources")[0] + 'same_at_every_date = ["currency.rates"]\n'
    config += '[company]\nname = "شركة المثال لتأمينات الحياة"\n'
    config += '[currency]\nreporting = "IDR"\nrates = { USD = 16_000.0 }\n[tables.sult]\n'
    config += SULT_CONFIG.partition("[tables.sult]")[2].partition("[bases")[0]
    config += "".join(
        f'[bases."{name}"]\ntable = "sult"\ninterest = 0.0{n}\n' for n, name in enumerate(bases, 3)
    )
    config += '[sensitivities."WAR, MAMMOTH WAVE AND MELTDOWN"]\nmortality = 0.5\n'
    for book in ("individual_life", "group savings and pensions"):
        config += f'[sources."{book}"]\nkind = "policies"\nfiles = "*.csv"\ntake = "as-of"\n'
        config += f'where = {{ line = "{book}" }}\n[books."{book}"]\nsource = "{book}"\npricing = "pricing"\n'
        config += f'exits = "dropped"\nvaluation = {bases}\nanalyses = ["movements", "sensitivities"]\n'
    desk, large = Desk(root, config), {"sum_assured": 900_000_000, "count": 3_000, "issue_date": "2016-01-01"}
    large["currency"] = "IDR"
    saver = endowment(**large, line="group savings and pensions")
    cover = _TERM | large | {"line": "individual_life"}
    kept = [
        saver | {"reinsured": 0.5, "premium": 3e7},
        cover,
        cover | {"currency": "USD", "sum_assured": 5e4},
    ]
    desk.drop("2024-12-31.csv", frame(*kept, cover, saver))
    desk.drop("2025-12-31.csv", frame(*kept, cover | {"status": "died", "exit_date": "2025-04-01"}))
    desk.run("--as-of", "2024-12-31")
    desk.run()
    assert desk.call("close", "2025-12-31", "--by", "Chief Actuary").code == 0
    desk.change("interest = 0.04", "interest = 0.041")
    desk.run()
    return desk


def copy_of(desk, root):
    shutil.copytree(desk.root, root)
    return Desk(root, (desk.root / "dodson.toml").read_text(encoding="utf-8"))
