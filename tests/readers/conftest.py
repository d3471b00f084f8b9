import pytest

from dodson.config.hints import Hints
from dodson.errors import DataError
from dodson.readers import read_file


@pytest.fixture(scope="session")
def reading(tmp_path_factory):
    """Read text or bytes as a run does: from a copy whose own name says nothing."""
    path = tmp_path_factory.mktemp("archive") / "0a1b2c"

    def read(content, kind, name="data.csv", **hints):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_file(path, kind, Hints(**hints), name)

    return read


@pytest.fixture(scope="session")
def rows_of(reading):
    """The rows of a file that reads without a fault."""

    def read(*arguments, **hints):
        found = reading(*arguments, **hints)
        assert found.faults == []
        return found.rows.drop(columns="source_line")

    return read


@pytest.fixture(scope="session")
def refusal(reading):
    """What the user is told of a file that is refused."""

    def read(*arguments, **hints):
        try:
            faults = reading(*arguments, **hints).faults
        except DataError as error:
            faults = error.faults
        assert faults
        return "\n".join(map(str, faults))

    return read
