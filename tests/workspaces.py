"""Workspaces for the tests, driven through the command line."""

import io
import os
import re
import shutil
import subprocess
import sys
import time
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from unittest.mock import patch

import duckdb
import pandas as pd

from flows.cli import main
from tests.valuation.books import endowment, frame
from warehouse.runs import stored_runs
from warehouse.workspace import Workspace

DODSON = str(Path(sys.executable).with_name("dodson"))
EMBEDDED = {key: value for key, value in os.environ.items() if not key.startswith("PREFECT_")}

SULT_CONFIG = """
as_of = 2025-12-31

[sources.policies]
kind = "policies"
files = "policies/*.csv"

[tables.sult]
law = "makeham"
a = 0.00022
b = 2.7e-6
c = 1.124

[bases.pricing]
table = "sult"
interest = 0.05

[books.life]
source = "policies"
pricing = "pricing"
"""


@dataclass
class Output:
    code: int
    out: str
    err: str


def call(*arguments):
    """`dodson ARGUMENTS`, in this process."""
    out, err, code = io.StringIO(), io.StringIO(), 0
    with (
        patch.object(sys, "argv", ["dodson", *map(str, arguments)]),
        redirect_stdout(out),
        redirect_stderr(err),
    ):
        try:
            main()
        except SystemExit as stop:
            code = stop.code or 0
    return Output(code, out.getvalue(), err.getvalue())


def spawn(*arguments, **options):
    """`dodson ARGUMENTS`, in a process of its own."""
    done = subprocess.run(
        [DODSON, *map(str, arguments)], capture_output=True, encoding="utf-8", check=False, **options
    )
    return Output(done.returncode, done.stdout, done.stderr)


class Desk:
    """A user's workspace."""

    def __init__(self, root, config=SULT_CONFIG, **files):
        self.root = Path(root)
        self.root.mkdir(parents=True, exist_ok=True)
        if config is not None:
            self.configure(config)
        for name, content in files.items():
            self.drop(f"{name}/{name}.csv", content)

    def configure(self, config):
        (self.root / "dodson.toml").write_text(config, encoding="utf-8")

    def change(self, old, new):
        config = (self.root / "dodson.toml").read_text(encoding="utf-8")
        assert old in config
        self.configure(config.replace(old, new))

    def drop(self, name, content):
        path = self.root / "inbox" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, pd.DataFrame):
            content = content.to_csv(index=False)
        path.write_bytes(content.read_bytes() if isinstance(content, Path) else content.encode())

    def call(self, *arguments):
        return call(*arguments, "-w", self.root)

    def attempt(self, *arguments):
        return self.call("run", "--direct", *arguments)

    def run(self, *arguments):
        output = self.attempt(*arguments)
        assert output.code == 0, output.err
        return output

    def confirm(self, *arguments):
        """Run after adding the line of `confirmed` that a refusal prints. Returns the refusal."""
        refused = self.attempt(*arguments)
        (line,) = (each for each in refused.err.splitlines() if each.startswith("confirmed = "))
        config = (self.root / "dodson.toml").read_text(encoding="utf-8")
        self.configure(line + "\n" + re.sub(r"^confirmed = .*\n", "", config))
        self.run(*arguments)
        return refused.err

    def frame(self, query):
        with duckdb.connect(self.root / "warehouse.duckdb", read_only=True) as connection:
            return connection.execute(query).df()

    def value(self, query):
        return self.frame(query).iloc[0, 0]

    def add(self, config):
        self.configure((self.root / "dodson.toml").read_text(encoding="utf-8") + config)

    def runs(self):
        return stored_runs(Workspace(self.root))

    def statuses(self):
        return [run.manifest.status for run in self.runs()]


def valued_desk(tmp_path_factory):
    """A workspace of its own, in which one policy has been valued. It is quick, being a copy."""
    root = tmp_path_factory.mktemp("valued") / "desk"
    desk = Desk(shutil.copytree(_valued_once(tmp_path_factory.getbasetemp()).root, root), config=None)
    assert desk.call("rebuild").code == 0
    return desk


@cache
def _valued_once(folder):
    desk = Desk(folder / "valued-once", SULT_CONFIG + "analyses = []\n", policies=frame(endowment()))
    desk.run()
    return desk


def until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.1)
    return found


def snapshot(root):
    """The contents of every file but Dodson's scratch."""
    files = (path for path in root.rglob("*") if path.is_file() and ".dodson" not in path.parts)
    return {path: path.read_bytes() for path in files}
