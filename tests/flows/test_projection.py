"""Projections, own tables and `dodson backtest`, in a workspace."""

import json
import re
from datetime import date

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from dodson.example.series import census_groups, population_rates
from tests.manual.examples import assert_shown
from tests.mortality.samples import counts
from tests.workspaces import Desk, snapshot

CONFIG = """
as_of = 2025-12-31
sources.census = { kind = "mortality", files = "census/*" }
sources.counts = { kind = "mortality", files = "counts/*" }
sources.policies = { kind = "policies", files = "policies/*", constants.timing = "advance" }
execution.partition_rows = 2
tables.unnamed = { source = "census" }
tables.national = { source = "census", projection = "apc", model.paths = 500, exclude_years = [] }
tables.counted = { reference = "unnamed", source = "counts" }
tables.own = { reference = "national", book = "life", experience.where = "Channel = 'direct'" }
bases.best = { table = "own", interest = 0.04 }

[books.life]
source = "policies"
pricing = "best"
analyses = []
experience.years = [2024, 2025]
ruin = { run_off_paths = 500, paths = 500 }
"""
POLICIES = """\
policy_id,product,sex,issue_date,issue_age,annuity,count,status,exit_date,extra_mortality,Channel
A,annuity,M,2020-07-01,70,1000,500,active,,0,direct
B,annuity,M,2020-07-01,70,1000,9,died,2024-10-01,0,direct
C,annuity,M,2020-07-01,70,1000,12,died,2025-04-01,0,direct
D,annuity,M,2025-01-01,80,1000,40,active,,0.5,direct
E,annuity,M,2020-07-01,70,1000,300,died,2025-04-01,0,broker
F,annuity,M,2025-01-01,80,1000,1,active,,0,broker
"""


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    census = pd.concat(counts(year).query("age >= 55") for year in range(2008, 2022)).drop(
        columns="age_width"
    )
    census["deaths"] = np.random.default_rng(0).poisson(census["deaths"])
    sparse = (
        "year,age,deaths,exposure\n2018,65,1,80\n2018,70,2,60\n2019,65,0,0\n2019,66,0,79\n2019,71,1,0.5\n"
    )
    desk = Desk(
        tmp_path_factory.mktemp("projection"), CONFIG, census=census, counts=sparse, policies=POLICIES
    )
    desk.summary = desk.run()
    return desk


def test_each_table_notes_whether_the_pandemic_feeds_it(desk):
    found = desk.frame("FROM notes WHERE step LIKE 'table %'").groupby("step")["reason"].sum()
    assert "2020, 2021, in the pandemic, are kept out of the projection" in found["table unnamed"]
    assert "2020, 2021, in the pandemic, feed the projection" in found["table national"]


def test_a_book_gives_its_deaths_and_years_lived_at_the_ages_that_a_valuation_reads(desk):
    def share(start, end):
        return (date(*end) - date(*start)).days / 365

    cells = desk.frame(
        "SELECT experience_year, year, age, deaths, exposure FROM own_table_cells "
        "WHERE table_name = 'own' ORDER BY ALL"
    )
    autumn, spring = share((2024, 7, 1), (2025, 1, 1)), share((2025, 1, 1), (2025, 7, 1))
    expected = [
        [2024, 2023, 73, 0, 521 * 182 / 366],
        [2024, 2024, 74, 9, 512 * autumn + 9 * share((2024, 7, 1), (2024, 10, 1))],
        [2025, 2024, 74, 12, 500 * spring + 12 * share((2025, 1, 1), (2025, 4, 1))],
        [2025, 2025, 75, 0, 500 * autumn],
        [2025, 2025, 80, 0, 40 * 1.5],
    ]
    assert cells.to_numpy(float) == approx(np.array(expected))


def test_sparse_counts_are_taken_as_they_are(desk):
    cells = desk.frame("FROM own_table_cells WHERE table_name = 'counted' AND sex = 'F' ORDER BY year, age")
    assert cells[["age", "age_width", "deaths"]].to_numpy().tolist() == [
        [65, 1, 1],
        [70, 1, 2],
        [66, 1, 0],
        [71, 1, 1],
    ]


def test_a_basis_values_on_the_own_table_and_takes_the_trend_risk_of_its_reference(desk):
    q = desk.frame(
        "SELECT qx FROM mortality_tables "
        "WHERE table_name = 'own' AND sex = 'M' AND year - age = 1945 AND age > 80 ORDER BY age"
    )["qx"]
    annuity = 1 + (np.cumprod(1 - q) / 1.04 ** np.arange(1, len(q) + 1)).sum()
    reserve = desk.value("SELECT reserve::DOUBLE FROM reserves WHERE policy_id = 'F'")
    assert reserve == approx(1000 * annuity, abs=0.005)
    assert desk.value("SELECT trend_table FROM run_off_ruin WHERE trend_risk") == "own"


def test_the_report_draws_each_projection_and_states_the_fits(desk):
    page = next((desk.root / "runs").glob("*/report.html")).read_text(encoding="utf-8")
    fans = [
        each
        for each in re.findall(r"<figure>.*?</figure>", page, re.DOTALL)
        if "Projection at age 65" in each
    ]
    assert ["95%" in each for each in fans] == [True] * 4
    assert ["Excluded" in each for each in fans] == [False, False, True, True]
    assert all(title in page for title in ("Projections", "Fitted models", "Own tables", "Prior deviation"))


def test_a_back_test_prints_each_method_and_stores_nothing(desk):
    before = snapshot(desk.root)
    output = desk.call("backtest", "national", "--from", 2014)
    assert output.out.startswith(
        "Table 'national': 2015 to 2021 forecast from 2008 to 2014, at ages 60 to 89"
    )
    assert re.search(r"\nboth +converging +\d\.\d\d +-?\d\.\d\d +\d\.\d\d +\d+\.\d\d\n", output.out)
    assert "apc (both): APC needs data that span at least 10 years, and they span 7." in output.out
    rows = json.loads(desk.call("backtest", "national", "--ages", "70-79", "--format", "json").out)
    assert [row["coverage"] is None for row in rows[:3]] == [False, True, False]
    assert snapshot(desk.root) == before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nation"], "'national'"),
        (["own"], "from 'national'"),
        (["national", "--ages", "89-60"], "as in 60-89"),
    ],
)
def test_a_wrong_call_is_refused(desk, arguments, message):
    output = desk.call("backtest", *arguments)
    assert output.code == 2 and message in output.err


def test_the_manual_shows_the_back_test_of_the_demo(tmp_path, pytestconfig):
    page, config = (
        (pytestconfig.rootpath / name).read_text(encoding="utf-8")
        for name in ("docs/methods/projection.md", "flows/cli/templates/demo.toml")
    )
    command, shown = re.search(r"```console\n\$ dodson (.*?)\n(.*?)```", page, re.DOTALL).groups()
    demo = Desk(tmp_path, config, mortality=census_groups(population_rates()))
    assert_shown(shown, demo.call(*command.split()).out)
