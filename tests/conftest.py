import gc
import shutil
from pathlib import Path
from unittest.mock import patch

import pytest
from hypothesis import settings

from warehouse import history
from warehouse.database import create

SHARED_DATA = Path(__file__).parents[2] / "shared" / "data"

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

# The default has the collector look through the libraries' objects far too often.
gc.set_threshold(50_000)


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
