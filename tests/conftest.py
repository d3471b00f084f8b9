from pathlib import Path

import pytest
from hypothesis import settings

SHARED_DATA = Path(__file__).parents[2] / "shared" / "data"

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def public_data():
    """Publishers' own files, which cannot be shipped with the project."""
    if not SHARED_DATA.is_dir():
        pytest.skip("the publishers' files are not in ../shared/data")
    return SHARED_DATA


@pytest.fixture(scope="session")
def reference():
    """The tables printed in the source papers."""
    return Path(__file__).parent / "reference"
