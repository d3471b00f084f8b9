"""Which run each IFRS 17 roll-forward starts from, and which are out of date because that has changed."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import NamedTuple

from warehouse.closes import Entry, last_entries
from warehouse.run_order import newest_of_each_date
from warehouse.runs import SUCCEEDED, Run
from warehouse.workspace import Workspace


class Outdated(NamedTuple):
    run_id: str
    as_of: str
    reason: str


@dataclass(eq=False)
class Chain:
    """`runs` are all that are stored, oldest first."""

    workspace: Workspace
    runs: Sequence[Run]

    def opening(self, as_of: date, year_end: str | None) -> Run | None:
        """The last closed run before a date or, until there is one, that of the first date."""
        earlier = [day for day in self._counting if day < as_of and not self._counting[day].pruned]
        closed = [day for day in earlier if self.is_closed(self._counting[day])]
        starts = [day for day in closed if year_end in (None, f"{day:%m-%d}")] or closed[:1] or earlier[:1]
        return self._counting[starts[-1]] if starts else None

    def is_closed(self, run: Run) -> bool:
        entry = self._last_entries.get(run.as_of)
        return entry is not None and entry.action == "close" and entry.run_id == run.manifest.run_id

    @cached_property
    def outdated(self) -> dict[str, Outdated]:
        """By their ids."""
        found: dict[str, Outdated] = {}
        for run in self._measured.values():
            reason = self._reason(run, found) if run.manifest.opening_ifrs17 else None
            if reason:
                found[run.manifest.run_id] = Outdated(run.manifest.run_id, run.manifest.as_of, reason)
        return found

    def _reason(self, run: Run, outdated: dict[str, Outdated]) -> str | None:
        had = self._measured.get(str(run.manifest.opening_ifrs17))
        if had is None:
            return f"it rolls from run {run.manifest.opening_ifrs17}, which has gone"
        start = f"it rolls from run {had.manifest.run_id}"
        entry = self._last_entries.get(had.as_of)
        if entry and entry.action == "reopen":
            return f"{start}, and {had.as_of} has been reopened"
        if had != self._counting[had.as_of]:
            return f"{start}, which no longer counts for {had.as_of}"
        if had.manifest.run_id in outdated:
            return f"{start}, of {had.as_of}, which is out of date"
        now = self.opening(run.as_of, run.manifest.ifrs17_year_end)
        if now and now != had and self.is_closed(now):
            return f"{start}, of {had.as_of}, but {now.as_of} has been closed since"
        return None

    @cached_property
    def _measured(self) -> dict[str, Run]:
        return {
            run.manifest.run_id: run
            for run in self.runs
            if run.manifest.status == SUCCEEDED and "ifrs17_position" in run.manifest.results
        }

    @cached_property
    def _counting(self) -> dict[date, Run]:
        """In order of date. A date that was closed without IFRS 17 has its last run with it."""
        closed = {run_id for run_id, run in self._measured.items() if self.is_closed(run)}
        return newest_of_each_date(self._measured.values(), closed)

    @cached_property
    def _last_entries(self) -> dict[date, Entry]:
        return last_entries(self.workspace)
