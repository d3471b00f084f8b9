"""The stored runs that a new run is compared with. They are chosen as it starts, and kept in its manifest."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace

from dodson.config.root import Config
from warehouse.chain import Chain
from warehouse.closes import closed_run_ids
from warehouse.runs import Manifest, Run, successful_runs
from warehouse.workspace import Workspace


@dataclass(frozen=True)
class Earlier:
    """Run ids by book, under the names that they have in a manifest."""

    opening_policies: dict[str, str] = field(default_factory=dict)
    opening_reserves: dict[str, dict[str, str]] = field(default_factory=dict)
    last_runs: dict[str, str] = field(default_factory=dict)
    opening_run: str | None = None
    """The company's, which may have had other books."""
    opening_ifrs17: str | None = None
    ifrs17_year_end: str | None = None

    @classmethod
    def choose(cls, workspace: Workspace, config: Config) -> "Earlier":
        closed, runs, found = closed_run_ids(workspace), successful_runs(workspace), cls()
        before = _newest_first((run for run in runs if run.as_of < config.as_of), closed)
        same_date = [run for run in reversed(runs) if run.as_of == config.as_of]
        for book, settings in config.books.items():
            starts = [run for run in before if not run.pruned]
            if settings.movements_from == "last-close":
                starts.sort(key=lambda run: run.manifest.run_id not in closed)
            if start := _first(starts, book):
                found.opening_policies[book] = start
            if bases := {basis: each for basis in settings.bases if (each := _first(starts, book, basis))}:
                found.opening_reserves[book] = bases
            if last := _first([*same_date, *before], book):
                found.last_runs[book] = last
        openings = [run for run in before if run.manifest.run_id in found.opening_policies.values()] or before
        if config.ifrs17:
            rolled = Chain(workspace, runs).opening(config.as_of, year_end := config.ifrs17.year_end)
            run_id = rolled.manifest.run_id if rolled else None
            found = replace(found, opening_ifrs17=run_id, ifrs17_year_end=year_end)
        return replace(found, opening_run=openings[0].manifest.run_id if openings else None)

    @classmethod
    def of(cls, manifest: Manifest) -> "Earlier":
        """The openings that a stored run had."""
        return cls(
            manifest.opening_policies, manifest.opening_reserves, opening_ifrs17=manifest.opening_ifrs17
        )

    @property
    def openings(self) -> dict[tuple[str, ...], str]:
        """Every run that it starts from. That of IFRS 17 is the company's, so its key has no book."""
        return self.of_movements | ({(): self.opening_ifrs17} if self.opening_ifrs17 else {})

    @property
    def of_movements(self) -> dict[tuple[str, ...], str]:
        """By book for the policies, and by book and basis for the reserves."""
        found: dict[tuple[str, ...], str] = {(book,): each for book, each in self.opening_policies.items()}
        for book, bases in self.opening_reserves.items():
            found |= {(book, basis): each for basis, each in bases.items()}
        return found


def opening_run(run: Run, *book_and_basis: str) -> Run | None:
    """Where a book's reconciliation starts or, with a basis, its movement."""
    return stored(run.workspace, Earlier.of(run.manifest).of_movements.get(book_and_basis))


def stored(workspace: Workspace, run_id: str | None) -> Run | None:
    return Run(workspace.runs / run_id) if run_id and (workspace.runs / run_id).is_dir() else None


def _newest_first(runs: Iterable[Run], closed: Collection[str]) -> list[Run]:
    """Of a date's runs, the closed one counts, or else the last."""
    return sorted(runs, key=lambda run: (run.as_of, run.folder.name in closed, run.folder.name))[::-1]


def _first(runs: Iterable[Run], *book_and_basis: str) -> str:
    return next((run.manifest.run_id for run in runs if run.has_valued(*book_and_basis)), "")
