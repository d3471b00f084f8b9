"""Follow a page of the manual as its reader would. docs/reference/extending.md says what each block means."""

import os
import re
import shlex
import subprocess
from pathlib import Path
from typing import NamedTuple

from tests.workspaces import call

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"

_BLOCK = re.compile(r'^```(\w+)(?: title="(.*?)")?\n(.*?)^```', re.DOTALL | re.MULTILINE)
# These have tests of their own, as has Prefect, which the runs here go without.
_NOT_RUN = re.compile("pip install|dodson serve")


class Block(NamedTuple):
    language: str
    file: str
    text: str


def blocks_of(page):
    return [Block(*found) for found in _BLOCK.findall((DOCS / page).read_text(encoding="utf-8"))]


def follow(page):
    """Works in the current folder. Yields each output that the page shows, with what was printed."""
    printed = ""
    for language, file, text in blocks_of(page):
        if file:
            _write(Path(file), text, language)
        elif language == "sh" and not _NOT_RUN.search(text):
            printed = _run_script(text)
        elif language == "text":
            yield text, printed
        elif language == "console":
            command, shown = text.removeprefix("$ ").split("\n", 1)
            yield shown, _run_line(command, code=1)


def assert_shown(shown, printed):
    """`…` stands for anything, and the page may wrap a long line."""
    pieces = (re.escape(" ".join(piece.split())) for piece in shown.split("…"))
    assert re.search(".*".join(pieces), " ".join(printed.split())), f"{shown}\nis not in\n{printed}"


def _write(path, text, language):
    before = path.read_text(encoding="utf-8") if path.exists() else ""
    if language == "diff":
        old, new = ("\n".join(re.findall(rf"(?m)^[ {sign}](.*)", text)) for sign in "-+")
        assert before.count(old) == 1, f"{path} does not have this just once:\n{old}"
        text = before.replace(old, new)
    elif language == "toml":
        text = before + text
    path.write_text(text, encoding="utf-8")


def _run_script(script):
    if "<<" in script:
        return _shell(script)
    return "".join(_run_line(line) for line in script.replace("\\\n", "").splitlines())


def _run_line(line, code=0):
    program, *arguments = shlex.split(line, comments=True)
    if program == "cd":
        os.chdir(*arguments)
        return ""
    if program != "dodson":
        return _shell(line)
    if arguments[0] == "run":
        arguments.append("--direct")
    output = call(*arguments)
    assert output.code == code, output.err + output.out
    return output.err + output.out


def _shell(script):
    return subprocess.run(["bash", "-ec", script], check=True, capture_output=True, encoding="utf-8").stdout
