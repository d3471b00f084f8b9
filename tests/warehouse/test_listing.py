"""No file of the inbox is left out unsaid."""

import os
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from hypothesis import given
from hypothesis import strategies as st

from flows.watch import inbox_state
from tests.valuation.books import endowment, frame
from tests.workspaces import DODSON, valued_desk
from warehouse.listing import Listing
from warehouse.workspace import Workspace

NAMES = st.tuples(
    st.lists(st.sampled_from(["a", "b", "A[1]"]), max_size=3), st.sampled_from(["x.csv", "y.CSV", "z"])
)
PATTERNS = st.tuples(
    st.lists(st.sampled_from(["a", "*", "**", "[ab]", "A*"]), max_size=3),
    st.sampled_from(["*", "*.csv", "z", "?"]),
)


def make(root, *names):
    for name in names:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).touch()


@given(st.lists(NAMES, max_size=12), PATTERNS)
def test_without_links_a_pattern_matches_as_pathlibs_does_but_in_either_case(files, parts):
    pattern = "/".join([*parts[0], parts[1]])
    with TemporaryDirectory() as folder:
        root = Path(folder)
        make(root, *("/".join([*folders, name]) for folders, name in files))
        either_case = pattern.replace("csv", "[cC][sS][vV]").replace("A*", "[aA]*")
        expected = {path.relative_to(root).as_posix() for path in root.glob(either_case) if path.is_file()}
        assert Listing(root).add(pattern).files == expected


def test_links_are_followed_but_no_folder_is_read_twice(tmp_path):
    make(tmp_path, "inbox/book/z/own.csv", "inbox/rates.csv", "share/deep/far.csv")
    links = {
        "book/a": "z",
        "book/far": tmp_path / "share",
        "book/same": tmp_path / "share/deep",
        "book/up": "..",
    }
    for name, target in (links | {"book/z/loop": ".", "book/far/back": tmp_path / "inbox/book"}).items():
        (tmp_path / "inbox" / name).symlink_to(target)
    listing = Listing(tmp_path / "inbox").add("book/**/*.csv")
    assert (listing.files, listing.unreadable) == ({"book/z/own.csv", "book/far/deep/far.csv"}, {})


@pytest.fixture
def desk(tmp_path_factory):
    desk = valued_desk(tmp_path_factory)
    desk.change("policies/*.csv", "policies/**/*.csv")
    return desk


def test_a_linked_folder_is_valued_and_watched_and_missed_when_it_is_away(desk, tmp_path):
    share = tmp_path / "share"
    share.mkdir()
    (desk.root / "inbox/policies/branch").symlink_to(share)
    before = inbox_state(Workspace(desk.root))
    frame(endowment(policy_id="B")).to_csv(share / "book.csv", index=False)
    assert inbox_state(Workspace(desk.root)) != before
    desk.run()
    assert desk.value("SELECT count(*) FROM reserves") == 2
    (share / "book.csv").unlink()
    assert "no longer has policies/branch/book.csv" in desk.attempt().err
    share.rmdir()
    output = desk.attempt()
    assert (output.code, "inbox/policies/branch cannot be read (it links to" in output.err) == (1, True)


def test_an_unreadable_folder_fails_the_run_if_a_source_could_have_files_in_it(desk):
    # Root reads anything, until it gives up the right to.
    plain_user = ["setpriv", "--bounding-set", "-dac_override,-dac_read_search"] if os.geteuid() == 0 else []
    for name in ("policies/branch", "policies/lost+found", "private"):
        (desk.root / "inbox" / name).mkdir(mode=0)
    (desk.root / "inbox/policies/locked.csv").touch(mode=0)
    done = subprocess.run(
        [*plain_user, DODSON, "run", "--direct"], cwd=desk.root, capture_output=True, text=True
    )
    assert (done.returncode, desk.statuses()) == (1, ["succeeded", "failed"]), done.stderr
    assert desk.runs()[1].manifest.error.startswith(
        "inbox/policies/branch cannot be read (Permission denied)"
    )
    assert desk.runs()[1].manifest.error.count("inbox/") == 2
    assert "inbox/policies/locked.csv cannot be read" in done.stderr
    assert "inbox/private cannot be read" in desk.value("SELECT reason FROM history.warnings")
