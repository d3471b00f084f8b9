"""A run's summary and validation results, as Prefect artifacts."""

import sys
from typing import Any

from prefect.artifacts import create_markdown_artifact, create_table_artifact

from warehouse.database import column_names, in_memory, parquet_files
from warehouse.runs import Run

_QUERIES = {
    "validations": """
        SELECT step, suite, expectation, severity, success, rows_checked, rows_failed FROM {}
        ORDER BY success, step, suite, expectation LIMIT 1000""",
    "reserve_totals": """
        SELECT * REPLACE (reserve::VARCHAR AS reserve, reserve_ceded::VARCHAR AS reserve_ceded) FROM {}
        ORDER BY ALL""",
}


def add_artifacts(run: Run) -> None:
    """The run is already stored, so a server that will not take them is only worth a warning."""
    try:
        manifest = run.manifest
        summary = f"Run {manifest.run_id}, as of {manifest.as_of}: {manifest.status}."
        # Indented, the error is shown as it is and never as markup.
        error = "".join(f"\n    {line}" for line in (manifest.error or "").splitlines())
        create_markdown_artifact(f"{summary}\n{error}", key="dodson-summary")
        for table, query in _QUERIES.items():
            if rows := _rows(run, table, query):
                create_table_artifact(rows, key=f"dodson-{table.replace('_', '-')}", description=summary)
    except Exception as problem:
        print(f"Warning: the run's artifacts were not sent to Prefect: {problem}", file=sys.stderr)


def _rows(run: Run, table: str, query: str) -> list[dict[str, Any]]:
    if not (files := run.result_files(table)):
        return []
    with in_memory() as connection:
        found = connection.execute(query.format(parquet_files(files)))
        names = column_names(found)
        return [dict(zip(names, row, strict=True)) for row in found.fetchall()]
