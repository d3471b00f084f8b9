"""Who may read the store, and where it may lie."""

import os
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from tests.valuation.books import endowment, frame
from tests.workspaces import valued_desk

STORED = ("archive", "runs", "closes", "warehouse.duckdb")
WARNING = "let any user of this machine read personal data"
GROUP = 4321 if os.geteuid() == 0 else os.getgroups()[-1]


@pytest.fixture
def desk(tmp_path_factory):
    return valued_desk(tmp_path_factory)


@pytest.fixture(autouse=True)
def usual_umask():
    before = os.umask(0o022)
    yield
    os.umask(before)


def stored(desk):
    return [
        path
        for name in STORED
        for path in (desk.root / name, *(desk.root / name).rglob("*"))
        if path.exists()
    ]


def modes(desk):
    return {f"{path.stat().st_mode & 0o777:o}" for path in stored(desk)}


def add_a_run_and_a_close(desk):
    desk.drop("policies/more.csv", frame(endowment(policy_id="B")))
    printed = desk.run().err
    assert desk.call("close", "2025-12-31", "--by", "Chief Actuary").code == 0
    return printed


def test_a_new_workspace_is_its_owners_alone(desk):
    assert WARNING not in add_a_run_and_a_close(desk)
    assert (modes(desk), (desk.root / ".dodson").stat().st_mode & 0o777) == ({"600", "700"}, 0o700)


def test_a_group_may_read_all_that_is_stored_whatever_the_umask(desk):
    desk.add(f'[access]\ngroup = "{GROUP}"\n')
    os.umask(0o077)
    assert "Nothing changed" in desk.run().out
    assert modes(desk) == {"640", "750"}
    add_a_run_and_a_close(desk)
    assert (modes(desk), {path.stat().st_gid for path in stored(desk)}) == ({"640", "750"}, {GROUP})
    assert (desk.root / ".dodson").stat().st_mode & 0o777 == 0o700
    desk.change(str(GROUP), "no such group")
    assert "access.group: this machine has no group" in desk.attempt().err


def test_an_existing_workspace_keeps_its_modes_and_is_warned_of(desk):
    for path in stored(desk):
        path.chmod(0o755 if path.is_dir() else 0o644)
    assert WARNING in add_a_run_and_a_close(desk)
    assert modes(desk) == {"644", "755"}
    desk.add('[access]\nmode = "600"\n')
    assert desk.call("rebuild").code == 0
    assert (modes(desk), WARNING in desk.run().err) == ({"600", "700"}, False)


@pytest.mark.skipif(os.geteuid() != 0, reason="needs root")
def test_a_run_by_root_stays_the_service_users_own(desk):
    for path in stored(desk):
        os.chown(path, 4321, 4321)
    add_a_run_and_a_close(desk)
    assert {path.stat().st_uid for path in stored(desk)} == {4321}


def test_an_empty_mount_point_is_not_taken_for_an_empty_history(desk):
    shutil.rmtree(desk.runs()[0].folder)
    for command in ("run --direct", "rebuild"):
        assert "runs is empty" in desk.call(*command.split()).err
    assert desk.value("SELECT count(*) FROM history.runs") == 1


@pytest.mark.parametrize("names", [("archive", "runs"), (".dodson",)])
def test_the_store_may_lie_on_another_file_system(desk, names):
    if not Path("/dev/shm").is_dir() or Path("/dev/shm").stat().st_dev == desk.root.stat().st_dev:
        pytest.skip("needs a second file system")
    with TemporaryDirectory(dir="/dev/shm") as other:
        for name in names:
            (desk.root / name).symlink_to(shutil.move(desk.root / name, other))
        add_a_run_and_a_close(desk)
        assert (desk.value("SELECT count(*) FROM history.reserves"), desk.call("verify").code) == (3, 0)
        shared = [run.result_files("mortality_tables")[0] for run in desk.runs()]
        assert (shared[0].samefile(shared[1]), modes(desk)) == (True, {"600", "700"})
    for command in ("run", "rebuild"):
        assert "which is not there. Mount or restore it" in desk.call(command).err
