import os
import subprocess
import sys


def test_the_kernels_give_the_same_as_plain_python(pytestconfig):
    """Compiled code does not check its indexes, and Python does."""
    chosen = "reference_policies or each_cause or printed_po or what_each_exit or variances or sources"
    chosen += " or net_premium_and_reserve or long_past_the_table"
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-q",
        "-k",
        chosen,
        "tests/valuation",
        "tests/plans/test_reference_values.py",
        "tests/analyses",
        "tests/participation",
    ]
    env = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run(
        command, cwd=pytestconfig.rootpath, env=env, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stdout
