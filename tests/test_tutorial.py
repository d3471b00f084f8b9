"""The tutorial's commands, word for word, and the output that it shows for them."""

import os
import re
import shlex
import subprocess
from pathlib import Path

from tests.workspaces import call

PAGE = (Path(__file__).parents[1] / "docs" / "tutorial.md").read_text(encoding="utf-8")


def follow(script, code=0):
    """The output of its last command. Runs skip Prefect, which has tests of its own."""
    if "dodson " not in script:
        subprocess.run(["bash", "-ec", script], check=True)
        return ""
    printed = ""
    for program, *arguments in map(shlex.split, script.splitlines()):
        if program == "dodson":
            output = call(*arguments, *["--direct"] * (arguments[0] == "run"))
            assert output.code == code, output.err
            printed = output.err + output.out
        elif program == "cd":
            os.chdir(*arguments)
        else:
            subprocess.run([program, *arguments], check=True)
    return printed


def assert_shown(shown, printed):
    """`…` stands for anything, and the page may wrap a long line."""
    pieces = (re.escape(" ".join(piece.split())) for piece in shown.split("…"))
    assert re.search(".*".join(pieces), " ".join(printed.split())), f"{shown}\nis not in\n{printed}"


def test_the_tutorial_works_as_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed, compared = "", 0
    for language, text in re.findall(r"```(\w+)\n(.*?)```", PAGE, re.DOTALL):
        if language == "console":
            command, text = text.removeprefix("$ ").split("\n", 1)
            printed = follow(command, code=1)
        if language != "sh":
            assert_shown(text, printed)
            compared += 1
        elif not re.search("pip install|dodson serve", text):
            printed = follow(text)
    assert compared >= 8
