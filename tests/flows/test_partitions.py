"""Results do not depend on how a book is cut up, or where its partitions are valued."""

import sqlite3
import subprocess
import sys
from contextlib import ExitStack, suppress

import httpx
import pandas as pd
import psutil
import pytest

from dodson.example import write_inbox
from tests.valuation.books import endowment, frame
from tests.workspaces import DODSON, EMBEDDED, SULT_CONFIG, Desk, until
from warehouse.schema import TABLES

CONFIG = (
    SULT_CONFIG.replace("2025", "2005").replace("0.05", "0.05\ninflation = 0.03")
    + """inflation = 0.03
experience.years = [1991, 2005]

[books.life.settlement]
returns = "fund"
table = "sult"

[books.life.surplus]
returns = "fund"
crediting = "buffer"
buffer_target = 0.05

[books.life.ruin]
paths = 200
run_off_paths = 200
run_off_policies = 500

[samples.audit]
book = "life"

[sources.fund]
kind = "returns"
files = "returns/egypt*"

[execution]
"""
)
COMPARED = [
    *("policies", "policy_totals", "reserves", "reserve_totals", "settlements", "settlement_totals"),
    *("settlement_statements", "adjusted_rates", "surplus_allocations", "surplus_sources", "cash_flows"),
    *("sensitivities", "experience", "ruin_metrics", "run_off_ruin", "audit_samples"),
]


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    inbox = tmp_path_factory.mktemp("inbox")
    write_inbox(inbox)
    policies = pd.read_csv(inbox / "policies/synthetic_book_2005-12-31.csv", dtype=str).head(1_200)
    return policies, next(inbox.glob("returns/egypt*"))


def make(root, book, execution):
    desk = Desk(root, CONFIG + execution, policies=book[0])
    desk.drop("returns/egypt.csv", book[1])
    return desk


@pytest.fixture(scope="module")
def whole(tmp_path_factory, book):
    desk = make(tmp_path_factory.mktemp("whole"), book, "")
    desk.run("--as-of", "2003-12-31")
    desk.run()
    return desk


def assert_same(one, other, tables):
    for table in tables:
        exact = ", ".join(f'"{column.name}"' for column in TABLES[table].columns if column.type != "DOUBLE")
        found, expected = (desk.frame(f"SELECT {exact} FROM {table} ORDER BY ALL") for desk in (one, other))
        assert len(expected), table
        pd.testing.assert_frame_equal(found, expected, check_exact=True)


def test_partitions_give_the_same_cents(tmp_path, book, whole):
    desk = make(tmp_path, (book[0].iloc[::-1], book[1]), "partition_rows = 700")
    desk.run("--as-of", "2003-12-31")
    desk.drop("policies/policies.csv", book[0])
    desk.change("700", "500")
    desk.run()
    assert len(list(max((tmp_path / "runs").iterdir()).rglob("reserves.parquet"))) == 3
    assert_same(desk, whole, COMPARED)
    steps = "SELECT product, step, amount FROM movements ORDER BY ALL"
    pd.testing.assert_frame_equal(desk.frame(steps), whole.frame(steps), check_exact=True)


def test_each_policy_that_has_gone_is_counted_once_wherever_it_stood(tmp_path):
    """The first, the last, some between, and all of one old partition."""
    gone = {0, 1, 4, *range(10, 20), 25, 29}
    policies = [endowment(policy_id=f"P{number:02}") for number in range(30)]
    desk = Desk(
        tmp_path,
        SULT_CONFIG + 'exits = "dropped"\n[execution]\npartition_rows = 10',
        policies=frame(*policies),
    )
    desk.run("--as-of", "2024-12-31")
    desk.drop("policies/policies.csv", frame(*(policies[n] for n in range(29, -1, -1) if n not in gone)))
    desk.run()
    found = desk.frame("SELECT policy_id FROM policy_changes WHERE change = 'vanished' ORDER BY ALL")
    assert list(found["policy_id"]) == [f"P{number:02}" for number in sorted(gone)]
    steps = desk.frame("SELECT step, policies FROM policy_movements WHERE policies <> 0 ORDER BY step_order")
    assert steps.to_numpy().tolist() == [["opening", 30], ["vanished", -15], ["closing", 15]]


def test_a_local_dask_cluster_lets_no_one_in_and_a_failed_partition_shows_in_prefect(tmp_path):
    from distributed import Client

    def listening():
        processes = psutil.Process(run.pid), *psutil.Process(run.pid).children(recursive=True)
        found = []
        for each in processes:
            with suppress(psutil.NoSuchProcess):  # One may end between the listing and the look.
                if "flows.embedded" not in each.cmdline():
                    found.append([port.laddr for port in each.net_connections() if port.status == "LISTEN"])
        return [port for ports in found for port in ports] if sum(map(bool, found)) == 2 else []

    # The table stops at 71, so the second policy lacks a rate.
    config = SULT_CONFIG.replace('law = "makeham"\na = 0.00022\nb = 2.7e-6\nc = 1.124', "soa = 2517")
    config += 'analyses = []\n[execution]\nrunner = "dask"\nworkers = 1\npartition_rows = 1'
    desk = Desk(tmp_path, config, policies=frame(endowment(), endowment(issue_age=60)))
    with subprocess.Popen(
        [DODSON, "run"], cwd=tmp_path, env=EMBEDDED, stderr=subprocess.PIPE, text=True
    ) as run:
        for ip, port in until(listening):
            assert ip == "127.0.0.1"
            with pytest.raises(OSError):
                Client(f"tcp://{ip}:{port}", timeout=0.3, set_as_default=False)
            with suppress(httpx.TransportError):
                assert httpx.get(f"http://{ip}:{port}/json/identity.json", timeout=1).status_code == 404
        assert "Policy 'P2'" in run.communicate()[1]
    with sqlite3.connect(desk.root / ".dodson/prefect/prefect.db") as connection:
        states = connection.execute("SELECT state_type FROM task_run WHERE name LIKE 'revalue-partition%'")
        assert sorted(state for (state,) in states) == ["COMPLETED", "FAILED"]


def test_dask_survives_the_death_of_a_worker_and_fails_at_that_of_the_last(tmp_path, book, whole):
    from distributed import Client

    file = tmp_path / "scheduler.json"
    with ExitStack() as stack:

        def start(*command, **options):
            process = stack.enter_context(subprocess.Popen(command, cwd=tmp_path, env=EMBEDDED, **options))
            stack.callback(process.kill)
            return process

        def kill_a_busy_worker(run):
            until(lambda: list(desk.root.glob(".dodson/run-*/steps/reserves-*")) or run.poll() is not None)
            busy = next(address for address, work in client.processing().items() if work)
            workers[client.scheduler_info()["workers"][busy]["name"]].kill()

        common = "--scheduler-file", file, "--host", "127.0.0.1"
        common += "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
        start(sys.executable, "-m", "distributed.cli.dask_scheduler", "--port", "0", *common)
        worker = sys.executable, "-m", "distributed.cli.dask_worker", "--no-nanny", "--nthreads", "1", *common
        workers = {name: start(*worker, "--name", name) for name in ("one", "two")}
        client = stack.enter_context(Client(scheduler_file=file, set_as_default=False))
        client.wait_for_workers(2, timeout=120)
        execution = f'runner = "dask"\naddress = "{client.scheduler.address}"\npartition_rows = 300\n'
        desk = make(tmp_path / "desk", book, execution + "wait_seconds = 3")
        run = start(DODSON, "run", "-w", desk.root)
        kill_a_busy_worker(run)
        assert run.wait(300) == 0
        assert len(client.scheduler_info()["workers"]) == 1
        assert_same(desk, whole, COMPARED)

        run = start(DODSON, "run", "--direct", "--force", "-w", desk.root, stderr=subprocess.PIPE, text=True)
        kill_a_busy_worker(run)
        assert "Dask has had no worker that answers for 3 seconds" in run.communicate(timeout=60)[1]
    assert (run.returncode, desk.statuses()) == (1, ["succeeded", "failed"])
