"""Hold a book's totals to the limits on how far they may move from an earlier run's."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import pandas as pd

from dodson.config.checks import ChangeConfig
from dodson.errors import Fault
from expectations.runner import Rule, library, run_suite
from tasks.checked_rows import Findings
from tasks.checks import conclude
from tasks.earlier import opening_run
from tasks.loading import inputs_of
from tasks.step import Step
from warehouse.results import open_results
from warehouse.runs import Run, stored_run

# What each measure is called, and the table that has it.
_MEASURES = {
    "policies": ("policy count", "policy_totals"),
    "sum_assured": ("sum assured", "policy_totals"),
    "annuity": ("yearly annuity", "policy_totals"),
    "premiums": ("yearly premium", "plan_totals"),
    "reserve": ("reserve", "reserve_totals"),
}


def check_changes(folder: Path, book: str, reuse: bool) -> bool:
    """Compare a book's totals with an earlier run's. A first run has none to be compared with."""
    run = Run(folder)
    step, settings = Step(run, "checks", "book", book), inputs_of(run).config.books[book]

    def work() -> None:
        findings, last = Findings(), stored_run(run.workspace, run.manifest.last_runs.get(book))
        for number, limit in enumerate(settings.expect_change, 1):
            earlier = opening_run(run, book) if limit.since == "opening" else last
            if earlier is None:
                continue
            key = f"books.{book}.expect_change.{number}"
            for subject, before, now in _totals(earlier, run, book, limit):
                _judge(key, limit, earlier, subject, before, now, findings)
        conclude(step, findings, settings.source)

    return step.execute(None, work, reuse=False)


def _totals(earlier: Run, run: Run, book: str, limit: ChangeConfig) -> Iterator[tuple[str, float, float]]:
    bases = [each for each in inputs_of(run).config.books[book].bases if earlier.has_valued(book, each)]
    for measure in limit.of:
        words, table = _MEASURES[measure]
        subjects: dict[str, str | None] = {}
        if table == "policy_totals":
            subjects[words] = None
        elif measure == "reserve":
            subjects |= {f"{words} on basis {basis}": basis for basis in bases}
        elif bases and earlier.result_files(table):
            subjects[words] = bases[0]
        for subject, basis in subjects.items():
            before, now = (_total(each, table, measure, book, basis) for each in (earlier, run))
            yield f"The {subject} of book {book}", before, now


def _total(run: Run, table: str, measure: str, book: str, basis: str | None) -> float:
    chosen = "valued AND $basis IS NULL" if basis is None else "basis = $basis"
    query = f"SELECT coalesce(sum({measure}), 0) FROM {table} WHERE book = $book AND {chosen}"
    with open_results(run, [table]) as connection:
        return float(connection.execute(query, {"book": book, "basis": basis}).fetchall()[0][0])


def _judge(
    key: str, limit: ChangeConfig, earlier: Run, subject: str, before: float, now: float, findings: Findings
) -> None:
    change = _relative_change(before, now)
    description = f"{subject} moves by under {100 * limit.under:g}%"
    moved = f"from {before:,.2f} to {now:,.2f}".replace(".00", "")
    if before:
        moved = f"{change:+.2%}, {moved}"
    observed = f"{moved}, since run {earlier.manifest.run_id} as of {earlier.as_of}"
    within = library().ExpectColumnValuesToBeBetween(column="change", max_value=limit.under, strict_max=True)
    rule = Rule("expect_change", within, limit.severity, "", "")
    # Rounded, so that a change of just the limit is not let through by the last bit of a division.
    (outcome,) = run_suite("changes", pd.DataFrame({"change": [round(abs(change), 12)]}), [rule])
    findings.outcomes.append(replace(outcome, column=None, description=description, observed=observed))
    if not outcome.success:
        fix = f'If the change is right, widen {key} or set its severity to "warning"'
        listed = findings.faults if limit.severity == "error" else findings.warnings
        listed.append(Fault(f"Fails the check: {description}. It moved {observed}", fix, priority="high"))


def _relative_change(before: float, now: float) -> float:
    if before:
        return (now - before) / abs(before)
    return 0.0 if now == before else float("inf")
