"""Open a run, store it and publish it. Each is safe to repeat."""

import hashlib
import shutil
from dataclasses import asdict
from pathlib import Path

from dodson._version import library_versions
from dodson.config.operations import RetentionConfig
from dodson.config.root import ALERTS, without
from tasks.earlier import stored_openings
from tasks.loading import release
from tasks.plan import Plan
from tasks.report import write_report
from tasks.retention import expired_runs
from tasks.step import Step
from warehouse.access import Access
from warehouse.prune import pruning
from warehouse.publish import publish
from warehouse.runs import Run
from warehouse.storing import begin_run, finish_run


def open_run(plan: Plan) -> Run:
    close = plan.close
    run = begin_run(
        plan.workspace,
        without(plan.config_bytes, ALERTS),
        Access.usual(plan.workspace, plan.config.access),
        config_hash=hashlib.sha256(plan.config_bytes).hexdigest(),
        as_of=plan.config.as_of.isoformat(),
        fingerprint=plan.fingerprint,
        files=plan.files,
        suites=plan.suites,
        backfill=plan.backfill,
        restates=close.run_id if close else None,
        **asdict(plan.earlier),
        of_other_dates=plan.of_other_dates,
        passed_over=plan.passed_over,
        seeds=plan.seeds,
        libraries=library_versions(),
    )
    step = Step(run, "inbox")

    def work() -> None:
        step.report([*plan.cautions, *plan.warnings])
        step.refuse(plan.refusals)

    step.execute(None, work, reuse=False)
    return run


def require_sound_openings(plan: Plan) -> None:
    for opening in stored_openings(plan.workspace, plan.earlier.openings.values()):
        opening.require_unaltered("The movements cannot be worked out")


def store_run(folder: Path, error: str | None) -> list[str]:
    """Failed or not. Returns any warnings."""
    release()
    if not folder.exists():  # A share may carry out a rename, and still report an error.
        return []
    warnings = write_report(Run(folder), error)
    finish_run(Run(folder), error)
    return warnings


def publish_run(folder: Path, retention: RetentionConfig | None) -> list[str]:
    """Publish the warehouse, without what has expired. Returns any warnings."""
    workspace = Run(folder).workspace
    expired = expired_runs(workspace, retention) if retention else []
    with pruning(expired):
        return publish(workspace)


def abandon_run(folder: Path) -> None:
    """Give back the space of a run that repeats a stored failure, or cannot be stored, as on a full disk."""
    shutil.rmtree(folder, ignore_errors=True)
