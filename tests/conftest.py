import gc
import shutil
from pathlib import Path
from unittest.mock import patch

import pytest
from hypothesis import is_hypothesis_test, settings

from warehouse import history
from warehouse.database import create

SHARED_DATA = Path(__file__).parents[2] / "shared" / "data"
# Left out of `make quick`, with Hypothesis's tests and those on publishers' files.
SLOW = (
    # These make whole runs.
    "defaults/",
    "flows/",
    "manual/test_examples.py",
    "analyses/test_experience.py",
    "analyses/test_reconciliation.py",
    "capital/test_another_book.py",
    "capital/test_case.py",
    "ifrs17/test_admin.py",
    "ifrs17/test_case.py",
    "ifrs17/test_closes.py",
    "ifrs17/test_inputs.py",
    "plans/test_admin_case.py",
    "plans/test_rider_tables.py",
    "report/test_browser.py",
    "test_version.py",
    "warehouse/",
    # These try very many cases, or simulate.
    "ifrs17/test_experience.py",
    "ifrs17/test_properties.py",
    "mortality/family/test_trend.py",
    "readers/soa/test_library.py",
    "readers/test_dialects.py",
    "risk/test_run_off.py",
    "risk/test_sampling.py",
    "valuation/engine/test_uncompiled.py",
    "valuation/test_survivors.py",
)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

# The default has the collector look through the libraries' objects far too often.
gc.set_threshold(50_000)


def pytest_collection_modifyitems(items):
    for item in items:
        is_listed = item.nodeid.removeprefix("tests/").startswith(SLOW)
        if is_listed or is_hypothesis_test(item.obj) or "public_data" in item.fixturenames:
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session")
def public_data():
    """Publishers' own files, which cannot be shipped with the project."""
    if not SHARED_DATA.is_dir():
        pytest.skip("the publishers' files are not in ../shared/data")
    return SHARED_DATA


@pytest.fixture(scope="session")
def reference():
    """The printed figures. Its README names the source of each."""
    return Path(__file__).parent / "reference"


@pytest.fixture(scope="session", autouse=True)
def tables_declared_once(tmp_path_factory):
    """Declaring them takes a second. So a workspace with no cached history is given that of no runs.

    Runs in processes of their own still declare theirs.
    """
    empty = tmp_path_factory.mktemp("declared") / "warehouse.duckdb"

    def start(workspace, runs, draft):
        if not empty.exists():
            with create(empty) as connection:
                history.add_history(connection, [], is_new=True)
        if not any(workspace.scratch.glob(history._PATTERN)):
            shutil.copyfile(empty, history._cache(workspace, []))
        return history.start_from_history(workspace, runs, draft)

    with patch("warehouse.publish.start_from_history", start):
        yield
