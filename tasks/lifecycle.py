"""Open a run, and close it."""

import shutil
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path

from tasks.loading import release
from tasks.plan import Plan
from tasks.report import write_report
from tasks.step import Step
from warehouse.publish import publish
from warehouse.runs import Run, begin_run, finish_run

_LIBRARIES = ("duckdb", "great_expectations", "numba", "numpy", "pandas", "pyarrow", "pymort", "scipy")


def open_run(plan: Plan) -> Path:
    run = begin_run(
        plan.workspace,
        plan.config_bytes,
        as_of=plan.config.as_of.isoformat(),
        fingerprint=plan.fingerprint,
        files=plan.files,
        suites=plan.suites,
        backfill=plan.backfill,
        restates=close.run_id if (close := plan.close) else None,
        **asdict(plan.earlier),
        seeds=plan.seeds,
        libraries={name: version(name) for name in _LIBRARIES},
    )
    step = Step(run, "inbox")
    step.execute(None, lambda: step.warn([*plan.cautions, *plan.warnings]), reuse=False)
    return run.folder


def publish_run(folder: Path, error: str | None) -> list[str]:
    """Store the run, failed or not, and publish the warehouse. Returns any warnings."""
    release()
    warnings = write_report(Run(folder), error)
    run = finish_run(Run(folder), error)
    return warnings + publish(run.workspace)


def abandon_run(folder: Path) -> None:
    """Give back the space of a run that cannot even be stored, as on a full disk."""
    shutil.rmtree(folder, ignore_errors=True)
