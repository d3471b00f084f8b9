"""Workspaces with IFRS 17."""

import shutil
from pathlib import Path

import pandas as pd

from tests.workspaces import Desk

CAPITAL_CASE = Path(__file__).parents[1] / "capital" / "case"
CONFIG = """
as_of = 2024-12-31

[sources]
policies = { kind = "policies", files = "policies/*.csv", take = "as-of" }

[tables.sult]
law = "makeham"
a = 0.00022
b = 2.7e-6
c = 1.124

[bases.pricing]
table = "sult"
interest = 0.04

[bases.best]
table = "sult"
interest = 0.03
premiums = "office"
lapse = 0.04
expenses = { initial = 300, maintenance = 60, inflation = 0.02, premium = 0.02, base_date = 2024-12-31 }

[books.life]
source = "policies"
pricing = "pricing"
valuation = "best"
surrender_charge = 0.05
analyses = []

[ifrs17]
basis = "best"
"""
OPENING = "date,portfolio,cohort,csm,loss_component,locked_in_rate\n"


def term(policy_id="T", **changes):
    row = {
        "product": "term",
        "sex": "M",
        "issue_age": 40,
        "term": 20,
        "sum_assured": 500_000,
        "premium": 1100,
    }
    return {"policy_id": policy_id, **row, "issue_date": "2025-01-01"} | changes


def desk_with(root, **extracts):
    """Each keyword is a date, as `y2024`, and has that year end's rows."""
    desk = Desk(root, CONFIG)
    for name, rows in extracts.items():
        extract(desk, f"{name[1:]}-12-31", *rows)
    return desk


def extract(desk, day, *rows):
    desk.drop(f"policies/{day}.csv", pd.DataFrame(rows))


def source(desk, kind, content):
    desk.drop(f"{kind}.csv", content)
    if f'"ifrs17_{kind}"' not in (desk.root / "dodson.toml").read_text(encoding="utf-8"):
        hint = ", constants.unamortised_acquisition = 0" if kind == "opening" else ""
        desk.change(
            "[sources]\n", f'[sources]\n{kind} = {{ kind = "ifrs17_{kind}", files = "{kind}.csv"{hint} }}\n'
        )


def close(desk, day):
    output = desk.call("close", day, "--by", "Chief Actuary")
    assert output.code == 0, output.err
    return output


def run_and_close(desk, *days):
    for day in days:
        desk.run("--as-of", day)
        close(desk, day)


def refusal(desk, *arguments):
    output = desk.attempt(*arguments)
    assert output.code != 0
    return output.err


def warnings_of(desk):
    return "\n".join(desk.frame("SELECT reason FROM warnings")["reason"])


def notes_of(desk):
    return "\n".join(desk.frame("SELECT reason FROM notes")["reason"])


def copy_of(desk, root):
    copy = Desk(shutil.copytree(desk.root, root), None)
    assert copy.call("rebuild").code == 0
    return copy
