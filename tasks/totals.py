"""Add up what a book's partitions contributed to its summary tables."""

from pathlib import Path
from typing import Any

import pandas as pd

from dodson.analyses.experience import CELL, with_ratios
from dodson.analyses.lapses import LAPSE_CELL, with_lapse_rates
from dodson.analyses.movements import with_balances_by_plan
from dodson.errors import REPORT_IT, DataError, Fault
from dodson.participation.surplus import with_surplus_totals
from dodson.valuation.reserves import PLAN_KEYS
from tasks.earlier import opening_run, since
from tasks.loading import inputs_of, partition_folders, partitions_of
from tasks.step import Step, added_up, result_file, step_key
from warehouse.runs import Run

# A movement's residual is worth a warning beyond this share of the reserve.
_MATERIAL_RESIDUAL = 0.001

# The columns that identify a row. All others are summed.
_KEYS = {
    "policy_totals": ["status", "valued"],
    "surplus_sources": ["year", "actual_return", "credited_rate"],
    "settlement_totals": [],
    "adjusted_rates": ["year", "actual_return", "band_floor", "band_ceiling", "adjusted_rate"],
    "reserve_totals": ["product"],
    "plan_totals": PLAN_KEYS,
    "lapse_experience": LAPSE_CELL,
    "cash_flows": ["product", "period", "period_months"],
    "sensitivities": ["sensitivity", "product"],
    "experience": CELL,
    "movements": ["product", "plan", "step"],
}


def add_up_book(folder: Path, book: str, reuse: bool) -> bool:
    """Total a book's policies, surplus and settlements."""
    run = Run(folder)
    step, settles = Step(run, "totals", book), inputs_of(run).config.books[book].settlement is not None
    folders = partition_folders(run, "policies", book)
    if settles:
        folders += partition_folders(run, "settlement", book)

    def work() -> None:
        sums = _summed(folders)
        counted = int(sums["policy_totals"]["rows"].sum())
        if counted != sum(partitions_of(run, book).contents.rows):
            raise DataError(Fault(f"Book {book!r} accounts for only {counted:,} of its rows", REPORT_IT))
        step.store("policy_totals", sums["policy_totals"], book=book)
        if "surplus_sources" in sums:
            step.store("surplus_sources", with_surplus_totals(sums["surplus_sources"]), book=book)
        if "settlement_totals" in sums:
            step.store(
                "settlement_totals", sums["settlement_totals"].astype({"provisional": bool}), book=book
            )
        elif settles:
            step.report(["No policy's participation is settlement, so there is nothing to settle"])
        step.store("adjusted_rates", sums.get("adjusted_rates"), book=book)

    return step.execute([step_key(each) for each in folders], work, reuse)


def add_up_valuation(folder: Path, book: str, basis: str, reuse: bool) -> bool:
    """Total a book's reserves and analyses on one basis."""
    run = Run(folder)
    step, config = Step(run, "totals", book, basis), inputs_of(run).config.books[book]
    kinds = ["reserves", *config.possible_analyses]
    folders = [each for kind in kinds for each in partition_folders(run, kind, book, basis)]
    keys: dict[str, Any] = {"book": book, "basis": basis}

    def work() -> None:
        sums = _summed(folders)
        for table in ("reserve_totals", "plan_totals", "cash_flows", "sensitivities"):
            step.store(table, sums.get(table), **keys)
        if (cells := sums.get("experience")) is not None:
            totals = cells.drop(columns=CELL[1:]).groupby(CELL[0], as_index=False).sum()
            step.store("experience", with_ratios(cells, config.experience.confidence), **keys)
            step.store("experience_totals", with_ratios(totals, config.experience.confidence), **keys)
        if (cells := sums.get("lapse_experience")) is not None:
            step.store("lapse_experience", with_lapse_rates(cells, config.experience.confidence), **keys)
        previous = opening_run(run, book, basis) if "movements" in sums else None
        if previous:
            _store_movements(step, sums, previous, keys)

    return step.execute([step_key(each) for each in folders], work, reuse)


def _store_movements(step: Step, sums: dict[str, pd.DataFrame], previous: Run, keys: dict[str, Any]) -> None:
    folder = previous.step_folder("totals", *keys.values())
    # The first release had no plans.
    files = (result_file(folder, name) for name in ("plan_totals", "reserve_totals"))
    stored = next(filter(Path.exists, files), None)
    opening = pd.read_parquet(stored) if stored else None
    steps = with_balances_by_plan(sums["movements"], opening, sums.get("plan_totals"))
    step.store("movements", steps, **keys, **since(previous))
    sizes = steps["amount"].abs().groupby(steps["step"]).sum()
    if sizes["residual"] > 1 + _MATERIAL_RESIDUAL * max(sizes["opening"], sizes["closing"]):
        problem = f"The movement since {previous.as_of} leaves {sizes['residual']:,.2f} unexplained"
        step.report([Fault(problem, priority="high")])


def _summed(folders: list[Path]) -> dict[str, pd.DataFrame]:
    sums = {table: added_up(folders, table, keys, table != "sensitivities") for table, keys in _KEYS.items()}
    return {table: rows for table, rows in sums.items() if rows is not None}
