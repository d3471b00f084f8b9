"""Back-test a table on the files in the inbox. No run is needed, and nothing is stored."""

import pandas as pd

from dodson.errors import ConfigError, DataError, Fault, suggest
from dodson.mortality.backtest import Backtest
from dodson.readers import combine
from dodson.tables.configured import backtest_from_config
from expectations.inputs import check_file
from tasks.plan import Plan


def backtest_table(plan: Plan, name: str, last_seen: int | None, ages: tuple[int, int]) -> Backtest:
    tables = plan.config.tables
    if name not in tables:
        raise ConfigError(f"The config has no table {name!r}. {suggest(name, tables)}")
    if reference := tables[name].reference:
        raise ConfigError(f"Table {name!r} takes its projection from {reference!r}. Back-test that one.")
    sources = {source: _rows(plan, source) for _, _, source, _ in plan.config.references("tables", name)}
    return backtest_from_config(name, tables[name], sources, last_seen, ages)


def _rows(plan: Plan, name: str) -> pd.DataFrame:
    """Under the rules that a run applies."""
    source, files = plan.config.sources[name], plan.files[name]
    if not files:
        raise DataError(*plan.refusals)
    checked = {file: check_file(plan.workspace.inbox / file, source.kind, source, file) for file in files}
    faults: list[Fault] = [fault for each in checked.values() for fault in each.faults]
    if faults:
        raise DataError(*faults)
    combined = combine(
        source.kind, [(file, each.rows) for file, each in checked.items()], source.take == "all"
    )
    if doubts := [each for each in combined.findings if each.is_doubt]:
        raise DataError(*doubts)
    return combined.rows
