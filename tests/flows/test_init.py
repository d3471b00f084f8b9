"""`dodson init`: its folders, its templates and the sections that its config leaves commented out."""

import re
import shutil

import pytest

from dodson.config.hints import KINDS
from dodson.config.root import parse_config
from tests.workspaces import Desk, call


@pytest.fixture
def desk(tmp_path):
    assert call("init", tmp_path).code == 0
    return Desk(tmp_path, config=None)


def use(desk, template, kind):
    shutil.copy(desk.root / "templates" / template, desk.root / "inbox" / kind)


def with_every_section(config):
    """Uncomments each paragraph that starts as a section."""
    paragraphs = config.split("\n\n")
    return "\n\n".join(
        re.sub(r"(?m)^# ", "", each) if each.startswith("# [") else each for each in paragraphs
    )


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_has_a_folder_and_a_template_that_is_accepted_with_no_warning(desk, kind):
    assert (desk.root / "inbox" / kind).is_dir()
    output = call("check", desk.root / f"templates/{kind}.csv", "--kind", kind)
    assert (output.code, "Warnings: 0." in output.out) == (0, True), output.out + output.err


def test_a_new_workspace_runs_on_its_own_templates(desk):
    assert "nothing matches inbox/policies/*" in desk.attempt().err
    for kind in ("mortality", "policies"):
        use(desk, f"{kind}.csv", kind)
    output = desk.run("--as-of", "2025-12-31")
    assert ["life", "5", "4", "1", "0"] in [line.split() for line in output.out.splitlines()]
    assert desk.value("SELECT min(reserve) FROM reserves") > 0


def test_every_commented_section_runs_on_the_templates(desk):
    desk.configure(with_every_section((desk.root / "dodson.toml").read_text(encoding="utf-8")))
    desk.change('valuation = ["pricing", "current"]', 'valuation = ["best"]')
    config = parse_config((desk.root / "dodson.toml").read_bytes())
    assert {(each.kind, each.files) for each in config.sources.values()} == {(k, f"{k}/*") for k in KINDS}
    for kind in set(KINDS) - {"policies"}:
        use(desk, f"{kind}.csv", kind)
    use(desk, "inforce_2025-12-31.csv", "policies")
    # It needs a run for the date of its opening balances, which its guide makes.
    desk.configure(re.sub(r"\[ifrs17\].*\n.*\n", "", (desk.root / "dodson.toml").read_text(encoding="utf-8")))
    desk.change('as_of = "last-year-end"', "as_of = 2025-12-31")
    desk.run()
    for table in ("own_table_fits", "solvency_position", "group_quotes", "collective_ruin", "audit_samples"):
        assert desk.value(f"SELECT count(*) FROM {table}") > 0
