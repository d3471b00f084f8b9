"""The stored runs that a new run is compared with. They are chosen as it starts, and kept in its manifest."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from dodson.config.root import Config
from warehouse.closes import closed_run_ids
from warehouse.ifrs17_chain import Chain
from warehouse.run_order import newest_first
from warehouse.runs import Manifest, Run, stored_run, successful_runs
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
        closed, runs = closed_run_ids(workspace), successful_runs(workspace)
        before = newest_first((run for run in runs if run.as_of < config.as_of), closed)
        same_date = newest_first(run for run in runs if run.as_of == config.as_of)
        found = cls()
        for book, settings in config.books.items():
            starts = [run for run in before if not run.pruned]
            if settings.movements_from == "last-close":
                starts.sort(key=lambda run: run.manifest.run_id not in closed)
            if start := _first(starts, book):
                found.opening_policies[book] = start
            for basis in settings.bases:
                if start := _first(starts, book, basis):
                    found.opening_reserves.setdefault(book, {})[basis] = start
            if last := _first([*same_date, *before], book):
                found.last_runs[book] = last
        if config.ifrs17:
            year_end = config.ifrs17.year_end
            rolled = Chain(workspace, runs).opening(config.as_of, year_end)
            run_id = rolled.manifest.run_id if rolled else None
            found = replace(found, opening_ifrs17=run_id, ifrs17_year_end=year_end)
        openings = [run for run in before if run.manifest.run_id in found.opening_policies.values()] or before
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
    return stored_run(run.workspace, Earlier.of(run.manifest).of_movements.get(book_and_basis))


def since(opening: Run) -> dict[str, Any]:
    """The columns that say where a movement starts."""
    return {"previous_run_id": opening.manifest.run_id, "previous_as_of": opening.as_of}


def stored_openings(workspace: Workspace, run_ids: Iterable[str]) -> list[Run]:
    """Each once, in the order in which they were made, and without any that have gone."""
    found = (stored_run(workspace, run_id) for run_id in sorted(set(run_ids)))
    return [run for run in found if run]


def _first(runs: Iterable[Run], *book_and_basis: str) -> str:
    return next((run.manifest.run_id for run in runs if run.has_valued(*book_and_basis)), "")
