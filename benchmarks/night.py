"""What a department runs: everything on, against the last valuation, after some policies have changed."""

import shutil
from collections.abc import Callable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.cases import Drop, nightly, year_ends
from benchmarks.harness import Result, at_most
from benchmarks.runs import Timed, best_of, copy_seconds, count, timed_run

Case = Callable[[Path, int], list[Callable[[], Drop]]]
_COPY = "× DuckDB's copy"


def run() -> Iterator[Result]:
    for case in (nightly, year_ends):
        _second_run(case, 10_000, 1)  # Fills the kernels' cache.
    night, copy = _second_run(nightly, 1_000_000, 2)
    yield at_most(f"The second night of 1,000,000 ({night.seconds:.1f} s)", night.seconds / copy, _COPY, 25)
    yield at_most("Its peak memory", night.peak_bytes / 1e9, "GB", 2.5)
    large, _ = _second_run(nightly, 10_000_000, 1)
    yield at_most(
        f"The same of 10,000,000 ({large.seconds:.0f} s)", large.seconds / night.seconds, "× the time", 11
    )
    yield at_most("Its peak memory", large.peak_bytes / 1e9, "GB", 6)
    close, copy = _second_run(year_ends, 1_000_000, 2)
    yield at_most(
        f"The second year end of an insurer's 1,000,000 ({close.seconds:.1f} s)",
        close.seconds / copy,
        _COPY,
        25,
    )
    yield Result("Its peak memory", close.peak_bytes / 1e9, "GB")


def _second_run(case: Case, policies: int, tries: int) -> tuple[Timed, float]:
    """And the seconds of DuckDB's copy. Each try starts from the workspace that the first run left."""
    with TemporaryDirectory() as folder:
        root, again = Path(folder, "first"), Path(folder, "second")
        first, second = case(root, policies)
        timed_run(root, "--as-of", first().as_of)
        drop, runs, copies = second(), [], []
        for _ in range(tries):
            shutil.copytree(root, again)
            runs.append(timed_run(again, "--as-of", drop.as_of))
            assert count(again, "policies") >= policies and count(again, "movements")
            shutil.rmtree(again)
            copies.append(copy_seconds(drop.extract, drop.title_rows))
        return best_of(runs), min(copies)
