"""What differs between two runs: in their inputs, their assumptions, their totals or their every row."""

from collections.abc import Iterator, Mapping
from typing import Any

from tasks.plan import flattened
from warehouse.database import identifier, in_memory, parquet_files
from warehouse.results import columns_lacking
from warehouse.runs import Run
from warehouse.schema import RECORDS, TABLES
from warehouse.schema.model import Column

Change = tuple[str, str, Any, Any, Any]
"""The kind of thing, which one, its value in each run, and the difference."""

# For each table, the columns that name a total, and the totals.
_TOTALS = {
    "solvency_position": (["rules", "reinsurance"], ["risk_margin", "scr", "mcr"]),
    "simple_margin": (["basis", "reinsurance"], ["margin"]),
    "ifrs17_position": (["basis"], ["pv", "risk_adjustment", "csm", "loss_component", "profit"]),
    "input_files": (["source"], ["rows_read", "rows_rejected"]),
    "reserve_totals": (["book", "basis", "product"], ["policies", "reserve"]),
    "settlement_totals": (["book"], ["owed", "management_earned", "floor_cost"]),
    "surplus_sources": (["book"], ["surplus", "allotted"]),
    "ruin_metrics": (["book", "method"], ["ruin_probability", "required_capital"]),
}


def changes(one: Run, other: Run) -> Iterator[Change]:
    for kind, facts in (
        ("input", _inputs),
        ("assumption", _assumptions),
        ("software", _software),
        ("total", _totals),
    ):
        before, after = facts(one), facts(other)
        for name in dict.fromkeys([*before, *after]):
            old, new = before.get(name), after.get(name)
            if old != new:
                difference = (new or 0) - (old or 0) if kind == "total" else None
                yield kind, name, old, new, difference


def unequal_rows(stored: Run, replayed: Run) -> dict[str, tuple[int, int]]:
    """For each table: its stored rows, and the rows that only one of the runs has.

    Money must agree to the cent, and rates to ten digits, beyond which processors differ.
    """
    found = {}
    with in_memory() as connection:
        for name, table in TABLES.items():
            files = [run.result_files(name) for run in (stored, replayed)]
            if name in RECORDS or table.retired or not any(files) or (table.bulky and stored.pruned):
                continue
            if table.added and not files[0] and stored.manifest.code != replayed.manifest.code:
                continue
            lacking = columns_lacking(table, files[0])
            row = f"hash({', '.join(_comparable(each) for each in table.columns if each not in lacking)})"
            sides = [
                f"SELECT {row} AS h, {sign} AS n FROM {parquet_files(each)}"
                for each, sign in zip(files, (1, -1), strict=True)
                if each
            ]
            query = f"""
                SELECT coalesce(sum(stored), 0), coalesce(sum(abs(gap)), 0) FROM (
                    SELECT count(*) FILTER (n = 1) AS stored, sum(n) AS gap
                    FROM ({" UNION ALL ".join(sides)}) GROUP BY h
                )"""
            found[name] = connection.execute(query).fetchall()[0]
    return found


def _comparable(column: Column) -> str:
    name = identifier(column.name)
    return f"printf('%.10g', {name} + 0.0)" if column.type == "DOUBLE" else name


def _inputs(run: Run) -> Mapping[str, Any]:
    return {
        f"{source}: {file}": hash[:12]
        for source, files in [*run.manifest.files.items(), ("own file", run.manifest.suites)]
        for file, hash in files.items()
    }


def _assumptions(run: Run) -> Mapping[str, Any]:
    settings = flattened(run.config.assumptions())
    return {
        key: str(list(value) if isinstance(value, tuple) else value)
        for key, value in settings.items()
        if value is not None
    }


def _software(run: Run) -> Mapping[str, Any]:
    return {"dodson": f"{run.manifest.version} ({run.manifest.code})", **run.manifest.libraries}


def _totals(run: Run) -> Mapping[str, Any]:
    found: dict[str, Any] = {}
    with in_memory() as connection:
        for table, (keys, totals) in _TOTALS.items():
            if files := run.result_files(table):
                listed = ", ".join([*keys, *(f"sum({name})" for name in totals)])
                for row in connection.execute(
                    f"SELECT {listed} FROM {parquet_files(files)} GROUP BY ALL ORDER BY ALL"
                ).fetchall():
                    place = ", ".join(row[: len(keys)])
                    found |= {
                        f"{name} ({place})": value
                        for name, value in zip(totals, row[len(keys) :], strict=True)
                    }
    return found
