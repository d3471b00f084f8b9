"""IFRS 17: each partition's policies in their groups, and then the company's roll-forward."""

from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dodson.config.hints import IFRS17_KINDS
from dodson.config.ifrs17 import Ifrs17Config
from dodson.ifrs17.cautions import company_cautions
from dodson.ifrs17.company import Company
from dodson.ifrs17.controls import controls
from dodson.ifrs17.disclosures import Disclosures
from dodson.ifrs17.given import Given
from dodson.ifrs17.grouping import LACKING
from dodson.ifrs17.groups import KEYS, NO_GROUP, Register, groups_in
from dodson.ifrs17.measurement import CARRIED, Measurement, Opening
from dodson.ifrs17.policy_cautions import policy_cautions
from dodson.ifrs17.refusals import no_groups, require_same_scope
from dodson.ifrs17.risk_adjustment import Risk
from dodson.ifrs17.sums import GroupSums
from tasks import dependencies
from tasks.earlier_rows import earlier_places
from tasks.loading import (
    folders_of_books,
    inputs_of,
    opening_portfolio,
    partition_folders,
    partitions_of,
    portfolio_of,
    reconciliation_of,
)
from tasks.solvency import regime_of, stressed_partition
from tasks.step import Step, added_up, share_of, step_key
from warehouse.runs import Run, stored_run

_PARTITION_STEP, _COMPANY_STEP = "contracts", "ifrs17"
# A row for each of the partition's, under a name that pruning deletes.
_CARRIED_FILE = "rows-carried.parquet"
_TERMS = [*KEYS, "curve", "first_cohort"]


def measure_contracts(folder: Path, book: str, part: int, reuse: bool) -> bool:
    """Put one partition's policies in their IFRS 17 groups, and measure them."""
    run = Run(folder)
    step = Step(run, _PARTITION_STEP, book, part=part)
    before, risk = _opening_run(run), _risk(run)

    def work() -> None:
        if before:
            require_same_scope(inputs_of(run).config, inputs_of(before).config)
        carried = _carried_by(before, run)
        opening = _opening(run, before, book, part, carried) if before else None
        solvency = inputs_of(run).config.solvency
        shares_basis = solvency and solvency.basis == risk.settings.basis
        shared = stressed_partition(run, book, part) if shares_basis else None
        measured = Measurement(
            portfolio_of(run, book, part), replace(risk, solvency=shared), _date_of(before), carried, opening
        )
        lacking = measured.lacking()
        if len(lacking):
            step.contribute("lacking", lacking)
            return
        measured.measure()
        step.contribute("totals", measured.sums.totals())
        step.contribute("by_year", measured.sums.by_year())
        measured.carried().to_parquet(
            step.folder / _CARRIED_FILE, index=False, use_dictionary=["group"], write_statistics=False
        )
        step.store("ifrs17_policies", measured.policies(), measured.covered_rows, book=book)
        step.report(policy_cautions(measured))

    depends_on = dependencies.valuation(run, book, risk.settings.basis), _shared_dependencies(run)
    return step.execute(depends_on, work, reuse)


def roll_forward(folder: Path, reuse: bool) -> bool:
    """Roll the IFRS 17 groups forward, and check the disclosures."""
    run = Run(folder)
    step, inputs = Step(run, _COMPANY_STEP), inputs_of(run)
    risk, before = _risk(run), _opening_run(run)
    books = inputs.config.books_on(risk.settings.basis)
    folders = folders_of_books(run, _PARTITION_STEP, books)

    def work() -> None:
        given = Given(inputs)
        if (lacking := added_up(folders, "lacking", LACKING)) is not None:
            raise no_groups(lacking, given, _date_of(before))
        totals = added_up(folders, "totals", _TERMS)
        totals = GroupSums(Register()).totals() if totals is None else totals
        by_year = added_up(folders, "by_year", [*KEYS, "year"])
        company = Company(risk, given, totals, by_year, _date_of(before), _carried_by(before, run))
        disclosed = Disclosures(company)
        step.store("ifrs17_balances", disclosed.balances())
        step.store("ifrs17_income", disclosed.income())
        by_coverage = disclosed.by_coverage()
        step.store("ifrs17_paragraph_100", by_coverage)
        by_component = disclosed.by_component()
        step.store("ifrs17_paragraph_101", by_component)
        step.store("ifrs17_controls", controls(by_coverage, by_component, _published_by(before, run), totals))
        step.store("ifrs17_csm_release", disclosed.csm_release())
        step.store("ifrs17_locked_in", disclosed.locked_in())
        position = disclosed.position().assign(
            basis=risk.settings.basis, risk_adjustment_method=risk.settings.method
        )
        if before:
            position = position.assign(opening_date=before.as_of, opening_run_id=before.manifest.run_id)
        step.store("ifrs17_position", position)
        step.contribute("carried", company.carried())
        step.report(company_cautions(company, Given(inputs_of(before)) if before else None))

    actuals = _sources(run, "ifrs17_actuals")
    depends_on = [step_key(each) for each in folders], _shared_dependencies(run), actuals
    return step.execute((depends_on, list(inputs.config.books)), work, reuse)


def _settings(run: Run) -> Ifrs17Config:
    settings = inputs_of(run).config.ifrs17
    assert settings is not None
    return settings


def _risk(run: Run) -> Risk:
    return Risk(_settings(run), regime_of(run))


def _opening_run(run: Run) -> Run | None:
    return stored_run(run.workspace, run.manifest.opening_ifrs17)


def _date_of(run: Run | None) -> date | None:
    return run.as_of if run else None


def _sources(run: Run, *kinds: str) -> list[Any]:
    return [dependencies.reference(run, "sources", name) for name in inputs_of(run).config.sources_of(*kinds)]


def _shared_dependencies(run: Run) -> Any:
    rules = regime_of(run).model_dump_json(include={"life": True, "correlations": {"life"}})
    given = _sources(run, *(kind for kind in IFRS17_KINDS if kind != "ifrs17_actuals"))
    books = inputs_of(run).config.books_on(_settings(run).basis)
    return _settings(run).model_dump(), rules, given, books, run.manifest.opening_ifrs17


def _in_todays_currency(rows: pd.DataFrame, run: Run) -> pd.DataFrame:
    """Groups that had none, as the config had no `[currency]`, are in the reporting one."""
    currency = inputs_of(run).config.currency
    return rows.astype({"currency": "str"}).fillna({"currency": currency.reporting}) if currency else rows


def _carried_by(before: Run | None, run: Run) -> pd.DataFrame | None:
    rows = share_of(before.step_folder(_COMPANY_STEP), "carried") if before else None
    return None if rows is None else _in_todays_currency(rows, run)


def _published_by(before: Run | None, run: Run) -> pd.DataFrame | None:
    files = before.result_files("ifrs17_balances") if before else []
    return _in_todays_currency(pd.read_parquet(files[0]), run) if files else None


def _opening(run: Run, before: Run, book: str, part: int, every_group: pd.DataFrame | None) -> Opening | None:
    """None for a book that the opening run did not cover."""
    basis = _settings(before).basis
    if book not in inputs_of(before).config.books_on(basis):
        return None
    number = {} if every_group is None else {group: at for at, group in enumerate(groups_in(every_group))}
    old, found = partitions_of(before, book), []
    places = earlier_places(old, partitions_of(run, book), part)
    for folder, own in zip(partition_folders(before, _PARTITION_STEP, book), old.split(places), strict=True):
        if len(own):
            rows, totals = pd.read_parquet(folder / _CARRIED_FILE), share_of(folder, "totals")
            groups = [] if totals is None else groups_in(_in_todays_currency(totals, run))
            numbers = np.array([*(number[group] for group in groups), NO_GROUP])
            rows = rows if len(own) == len(rows) else rows.take(own)
            found.append(rows.assign(group=numbers[rows["group"].to_numpy()]))
    carried = pd.concat(found, ignore_index=True) if found else pd.DataFrame(0, range(0), list(CARRIED))
    valuation = opening_portfolio(run, before, book, part).valuation(basis)
    return Opening(valuation, reconciliation_of(run, before, book, part), carried)
