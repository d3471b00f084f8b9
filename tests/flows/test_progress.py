import numpy as np

from dodson import _compile
from flows import progress


def test_compiling_is_announced_once_and_shown_as_a_step(monkeypatch, capsys):
    def double_each(values):
        for place in range(len(values)):
            values[place] *= 2

    monkeypatch.setattr(_compile, "_kernels", {double_each})
    compiled, values = _compile.numba.njit(double_each), np.ones(2)
    progress._announce_compiling.cache_clear()
    for shown in (True, False):
        with progress.progress_bar("Revaluing books", 1) as advance, advance("life"):
            compiled(values)
        lines = [line.split()[0] for line in capsys.readouterr().err.splitlines() if line.strip()]
        assert lines == (["Compiling", "Revaluing", "Compiling"] if shown else ["Revaluing"])
    assert values.tolist() == [4, 4]
