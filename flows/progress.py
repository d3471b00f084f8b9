"""Progress bars, on stderr."""

import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cache

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TaskID, TextColumn, TimeElapsedColumn

from dodson._compile import while_compiling
from dodson.errors import printable

Advance = Callable[[str], AbstractContextManager[None]]

_COMPILING = "Compiling what this run needs for this machine. It is kept for later runs."


@contextmanager
def progress_bar(title: str, steps: int) -> Iterator[Advance]:
    """Yields a context for each step, which shows its label and counts it when it ends.

    Any compiling that the steps call for has a bar of its own.
    """
    columns = (
        TextColumn("{task.fields[title]:<24}"),
        BarColumn(bar_width=20),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.description}", markup=False),
    )
    with Progress(
        *columns, console=Console(stderr=True), disable=not steps, redirect_stdout=False
    ) as progress:
        bar, compiled = progress.add_task("", total=steps, title=title), list[str]()
        compiling_bar = cache(lambda: progress.add_task("", total=None, title="Compiling"))

        @contextmanager
        def advance(label: str, bar: TaskID = bar) -> Iterator[None]:
            progress.update(bar, description=printable(label))
            yield
            progress.update(bar, description="", advance=1)

        def compiling(kernel: str) -> AbstractContextManager[None]:
            _announce_compiling()
            compiled.append(kernel)
            progress.update(compiling_bar(), total=len(compiled))
            return advance(kernel.replace("_", " "), compiling_bar())

        with while_compiling(compiling):
            yield advance


@cache
def _announce_compiling() -> None:
    """At once, as a log shows no bar until its stage has ended."""
    print(_COMPILING, file=sys.stderr, flush=True)
