"""What a run would be made from, and whether that differs from the last. Quick: it loads no data library."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any

from dodson._version import software
from dodson.config.root import Config, parse_config, settings_in
from dodson.errors import DataError, Fault
from tasks.earlier import Earlier
from tasks.lost_files import files_gone, stray_files
from tasks.other_dates import of_other_dates
from tasks.snapshots import Taken, files_to_read
from warehouse.closes import Entry, closed_dates, closed_run_ids
from warehouse.ifrs17_chain import Chain
from warehouse.inbox import Hashes, hashes_of, match_sources
from warehouse.run_order import last_made_for, latest_success
from warehouse.runs import Run, digest, is_whole, stored_run, stored_runs, successful_runs
from warehouse.workspace import Workspace


@dataclass(frozen=True)
class Plan:
    workspace: Workspace
    config_bytes: bytes
    config: Config
    files: dict[str, Hashes]
    suites: Hashes
    """The saved suites of expectations and the files of rules, by their paths under the workspace."""
    warnings: list[Fault]
    """Of the inbox as it stands, even if there is nothing to run."""
    refusals: list[Fault]
    """Why the run must fail, once it has read what it can."""
    passed_over: dict[str, list[str]]
    of_other_dates: list[str]
    """These two are as in a manifest."""
    earlier: Earlier
    backfill: bool = False
    """Whether the run only adds to the history, leaving schema main as it is."""

    @classmethod
    def of(cls, workspace: Workspace, as_of: date | None, backfill: bool = False) -> "Plan":
        data = workspace.config_file.read_bytes()
        config = parse_config(data, as_of)
        runs, inputs = successful_runs(workspace), _inputs(workspace, config)
        inputs["refusals"] += files_gone(config, inputs["files"], runs, workspace)
        others = of_other_dates(config, settings_in(data).get("as_of"), inputs["files"], runs, backfill)
        earlier = Earlier.choose(workspace, config)
        return cls(
            workspace, data, config, of_other_dates=others, earlier=earlier, backfill=backfill, **inputs
        )

    @property
    def fingerprint(self) -> str:
        doubts = self.refusals, self.passed_over, self.of_other_dates
        return digest(software(), self.config.assumptions(), self.files, self.suites, doubts)

    @property
    def close(self) -> Entry | None:
        """Of the valuation date. The run is then a restatement."""
        return closed_dates(self.workspace).get(self.config.as_of)

    @property
    def cautions(self) -> list[Fault]:
        """On where the run stands among the earlier ones and the closes."""
        closed = closed_run_ids(self.workspace)
        found = [
            Fault(
                f"Book {book!r} has no earlier close, so its movements start from run {start}",
                "To start from a signed figure, close that run's date",
            )
            for book, start in self.earlier.opening_policies.items()
            if self.config.books[book].movements_from == "last-close" and start not in closed
        ]
        if opening := stored_run(self.workspace, self.earlier.opening_run):
            found += [
                Fault(
                    f"Book {book!r} was valued at {opening.as_of}, but is no longer in the config",
                    "Its policies are in no reconciliation. Check that another book has them",
                    priority="high",
                )
                for book in opening.config.books
                if book not in self.config.books
            ]
        found += self._of_ifrs17()
        if close := self.close:
            problem = (
                f"{close.as_of} is closed, so this run is a restatement, and run {close.run_id} still counts"
            )
            found.append(Fault(problem, "To replace it, reopen the date and close it again", priority="high"))
        return found

    def already_run(self) -> Run | None:
        """The latest successful run, or for a backfill any, if it was made from just the same."""
        latest = latest_success(self.workspace)
        shown = [latest] if latest and not latest.manifest.backfill and self._opens_alike(latest) else []
        candidates = successful_runs(self.workspace) if self.backfill else shown
        fingerprint = self.fingerprint
        return next((run for run in candidates if run.manifest.fingerprint == fingerprint), None)

    def already_failed(self, error: str) -> Run | None:
        """The last run for the date, if it failed in just that way on just the same."""
        last = last_made_for(self.config.as_of, stored_runs(self.workspace))
        if last and last.manifest.fingerprint == self.fingerprint and last.manifest.error == error:
            return last
        return None

    @property
    def seeds(self) -> dict[str, int]:
        return {
            key: value for key, value in flattened(self.config.assumptions()).items() if key.endswith(".seed")
        }

    def _of_ifrs17(self) -> Iterator[Fault]:
        chain = Chain(self.workspace, stored_runs(self.workspace))
        last = None if self.config.ifrs17 else chain.opening(self.config.as_of, None)
        if last and chain.is_closed(last):
            problem = f"{last.as_of} was closed with IFRS 17 figures, but this run has none"
            yield Fault(problem, "Restore [ifrs17], if they are still needed")
        if start := stored_run(self.workspace, self.earlier.opening_ifrs17):
            rolls = f"IFRS 17 rolls from run {start.manifest.run_id}"
            if not chain.is_closed(start):
                fix = f"Close {start.as_of} on that run, reopening the date first if need be"
                yield Fault(f"{rolls}, which is not closed", fix, priority="high")
            if outdated := chain.outdated.get(start.manifest.run_id):
                fix = f"Value {start.as_of} again, and close it"
                yield Fault(f"{rolls}, which is out of date: {outdated.reason}", fix, priority="high")

    def _opens_alike(self, run: Run) -> bool:
        """A backfill or a close may since have given its movements another run to start from.

        That the one which it had has been pruned or removed is no reason to run again.
        """
        had = Earlier.of(run.manifest).openings
        gone = {key for key, each in had.items() if not is_whole(self.workspace, each)}
        return all(had.get(key) == each for key, each in self.earlier.openings.items() if key not in gone)


def _inputs(workspace: Workspace, config: Config) -> dict[str, Any]:
    """The fields of a plan that come from its files."""
    matched = match_sources(workspace, config.sources, config.ignore_files)
    files: dict[str, Hashes] = {}
    refusals, warnings, passed_over = list(matched.refusals), list(matched.warnings), dict[str, list[str]]()
    for name, found in matched.files.items():
        try:
            taken = files_to_read(workspace, config, name, found)
        except DataError as error:
            taken = Taken([])
            refusals += error.faults
        files[name] = hashes_of(workspace.inbox, taken.files)
        warnings += taken.notes
        passed_over |= {name: list(taken.passed_over)} if taken.passed_over else {}
    suites = [path for path in config.own_files if (workspace.root / path).is_file()]
    refusals += [
        Fault(f"There is no such {what}", "Give its path from the workspace's folder", path)
        for path, what in config.own_files.items()
        if path not in suites
    ]
    for fault in stray_files([file for file in matched.stray if f"inbox/{file}" not in suites], workspace):
        (refusals if fault.is_doubt else warnings).append(fault)
    return {
        "files": files,
        "suites": hashes_of(workspace.root, suites),
        "warnings": warnings,
        "refusals": refusals,
        "passed_over": passed_over,
    }


def flattened(settings: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested settings under dotted keys."""
    flat: dict[str, Any] = {}
    for key, value in settings.items():
        flat |= flattened(value, f"{prefix}{key}.") if isinstance(value, dict) else {f"{prefix}{key}": value}
    return flat
