"""The manual's worked examples: their commands, word for word, and the output that they show."""

import re
from itertools import pairwise

import pytest

from tests.manual.examples import DOCS, assert_shown, blocks_of, follow

# The first has doctests, and the other is a list of steps that the guides show.
WITHOUT_COMMANDS = {"python.md", "checklist.md"}
GUIDES = sorted(
    f"guide/{path.name}" for path in (DOCS / "guide").iterdir() if path.name not in WITHOUT_COMMANDS
)


@pytest.mark.parametrize("page", [*GUIDES, "methods/reserves.md"])
def test_a_page_works_as_written(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    compared = 0
    for shown, printed in follow(page):
        assert_shown(shown, printed)
        compared += 1
    assert compared >= 2


def test_the_tutorial_has_a_windows_form_of_each_command_that_differs():
    for block, after in pairwise(blocks_of("guide/tutorial.md")):
        if block.language == "sh" and any(not line.startswith("dodson ") for line in block.text.splitlines()):
            assert after.language == "powershell", block.text
            for pattern in (r"(?m)^dodson .*", r"(?m)^\[.*\]$|^\w+ = .*"):
                assert re.findall(pattern, after.text) == re.findall(pattern, block.text)
