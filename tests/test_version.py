"""Nothing cached outlives the code or the libraries that made it."""

import shutil
import subprocess
import sys

import dodson._version
from tests.workspaces import valued_desk

KERNELS = "dodson.valuation.engine._kernel_values"
KEY = f"from dodson._version import module_digest; print(module_digest({KERNELS!r}))"


def test_a_new_table_library_redoes_the_run_and_its_steps(tmp_path_factory, monkeypatch):
    desk = valued_desk(tmp_path_factory)
    monkeypatch.setitem(dodson._version.library_versions(), "pymort", "99.0")
    printed = desk.run().out
    assert ("steps done" in printed, "reused" in printed) == (True, False)
    assert "99.0" in desk.call("diff", "1").out


def test_a_kernels_cache_is_keyed_on_the_constants_that_it_compiles_in(tmp_path, pytestconfig):
    shutil.copytree(
        pytestconfig.rootpath / "dodson", tmp_path / "dodson", ignore=shutil.ignore_patterns("__pycache__")
    )
    keys = []
    for name in ("report/page.py", "report/charts.py", "vocabulary.py", "plans/terms.py", "_compile.py"):
        with (tmp_path / "dodson" / name).open("a") as file:
            file.write("CHANGED = 1\n")
        keys.append(subprocess.check_output([sys.executable, "-c", KEY], cwd=tmp_path))
    assert (keys[0] == keys[1], len(set(keys))) == (True, 4)
