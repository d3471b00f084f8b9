"""Progress bars, on stderr."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from dodson.errors import printable

Advance = Callable[[str], AbstractContextManager[None]]


@contextmanager
def progress_bar(title: str, steps: int) -> Iterator[Advance]:
    """Yields a context for each step, which shows its label and counts it when it ends."""
    columns = (
        TextColumn(f"{title:<24}"),
        BarColumn(bar_width=20),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.description}", markup=False),
    )
    with Progress(
        *columns, console=Console(stderr=True), disable=not steps, redirect_stdout=False
    ) as progress:
        bar = progress.add_task("", total=steps)

        @contextmanager
        def advance(label: str) -> Iterator[None]:
            progress.update(bar, description=printable(label))
            yield
            progress.update(bar, description="", advance=1)

        yield advance
