"""The main job through Prefect, in real processes."""

import socket
import sqlite3
import subprocess
import sys

import pytest
from pytest import approx

from dodson.vocabulary import PRODUCTS, STATUSES
from tests.valuation.books import endowment, frame
from tests.workspaces import EMBEDDED, Desk, spawn

EGYPT = """
as_of = 2023-12-31

[sources.census]
kind = "mortality"
files = "mortality/wpp*.txt"
country = "Egypt"
last_year = 2020

[sources.prices]
kind = "inflation"
files = "worldbank*.csv"
country = "Egypt"

[sources.policies]
kind = "policies"
files = "policies/*.csv"

[tables.national]
source = "census"

[bases.current]
table = "national"
interest = 0.12
inflation = 0.08

[books.life]
source = "policies"
pricing = "current"
"""


def test_the_uns_rates_and_the_world_banks_inflation(tmp_path, public_data):
    pension = {
        "product": "annuity",
        "issue_age": 60,
        "annuity": 1000,
        "timing": "advance",
        "issue_date": "2023-01-01",
    }
    book = frame(endowment(sex="F"), pension | {"escalation": "inflation"}, pension | {"escalation": 0.08})
    desk = Desk(tmp_path, EGYPT, policies=book)
    for path in public_data.glob("un_wpp/*_mx*"):
        desk.drop(f"mortality/{path.name}", path)
    desk.drop("worldbank.csv", public_data / "economic/worldbank_cpi_inflation.csv")
    desk.run()
    at_birth = "SELECT life_expectancy FROM mortality_tables WHERE sex = 'M' AND year = 2002 AND age = 0"
    assert desk.value(at_birth) == approx(65.50, abs=0.3)
    assert (
        desk.value("SELECT max(year) FROM mortality_tables WHERE origin <> 'projected' AND sex = 'F'") == 2017
    )
    reserves = desk.frame("FROM reserves ORDER BY policy_id").reserve
    assert reserves[1] / reserves[2] == approx(1.338848 / 1.08, rel=1e-5)


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """Run from a folder that holds the user's own modules under Dodson's generic names."""
    folder = tmp_path_factory.mktemp("user")
    (folder / "flows").mkdir()
    for name in ("tasks.py", "flows/__init__.py", "warehouse.py", "expectations.py"):
        (folder / name).write_text("raise SystemExit('the wrong module')")
    output = spawn("demo", cwd=folder, env=EMBEDDED)
    assert output.code == 0, output.err
    return Desk(folder / "dodson-demo", config=None), output


def test_the_demo_fills_every_kind_of_result(demo):
    desk, output = demo
    policies = desk.frame("FROM policies")
    assert (len(policies), set(policies["product"]), set(policies.status)) == (
        10_000,
        set(PRODUCTS),
        set(STATUSES) - {"paid_up"},
    )
    for table in (
        "reserves",
        "settlements",
        "surplus_allocations",
        "ruin_metrics",
        "surplus_studies",
        "table_fit",
        "movements",
        "policy_movements",
    ):
        assert desk.value(f"SELECT count(*) FROM {table}") > 0
    for line in output.out.splitlines():
        if line.startswith("  dodson sql"):
            assert len(desk.frame(line.split('"')[1])) > 0


def test_the_libraries_are_silent(demo):
    stages = ("Compiling", "Reading and validating", "Building tables", "Revaluing books")
    own = ("Starting Prefect", *stages, "Warning: ")
    assert [line for line in demo[1].err.splitlines() if not line.startswith(own)] == []


def test_prefect_records_the_flows_and_their_tasks(demo):
    with sqlite3.connect(demo[0].root / ".dodson/prefect/prefect.db") as connection:
        flows = connection.execute(
            "SELECT f.name, r.state_type FROM flow_run r JOIN flow f ON f.id = r.flow_id"
        )
        assert dict(flows) == dict.fromkeys(["dodson", "ingest", "build-tables", "revalue"], "COMPLETED")
        tasks = {name for (name,) in connection.execute("SELECT name FROM task_run")}
    assert {"read-source census", "build-table national", "value-reserves life current"} <= tasks


@pytest.mark.parametrize(
    ("arguments", "unused"),
    [
        (["run"], "prefect great_expectations pandas numba"),
        (["sql", "FROM runs"], "prefect great_expectations"),
        (["--help"], "prefect great_expectations pandas duckdb"),
    ],
)
def test_quick_commands_load_no_heavy_library(demo, arguments, unused):
    script = (
        "import atexit, sys; from flows.cli import main; atexit.register(lambda: print(*sys.modules)); main()"
    )
    command = [sys.executable, "-c", script, *arguments]
    printed = subprocess.run(command, cwd=demo[0].root, capture_output=True, text=True, check=True).stdout
    assert not set(unused.split()) & set(printed.splitlines()[-1].split())
    assert ("Nothing changed" in printed) == (arguments == ["run"])


def test_a_server_that_does_not_answer_is_named(tmp_path):
    Desk(tmp_path, policies=frame(endowment()))
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{closed.getsockname()[1]}/api"
        output = spawn("run", "-w", tmp_path, env=EMBEDDED | {"PREFECT_API_URL": url})
    assert output.code == 1
    assert "PREFECT_API_URL does not answer" in output.err
    assert "Traceback" not in output.err
