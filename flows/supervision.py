"""However a job ends badly, someone is told: at once of an error, and by the next job of a kill."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import date
from pathlib import Path
from uuid import uuid4

from flows.alerts import message_of, report_failure
from flows.console import warn
from tasks.retry import retrying
from warehouse.workspace import Workspace

_KILLED = (
    "A run was stopped before its end, as by a kill, a lack of memory or a restart. "
    "The warehouse is whole, but may be out of date until the next run succeeds."
)
_REPORTED = "_dodson_reported"


@contextmanager
def supervised(folder: Path) -> Iterator[Workspace]:
    """Open a workspace for a job that makes runs."""
    with reporting_errors(Workspace(Path(folder).resolve())), ExitStack() as stack:
        workspace = retrying(Workspace.open)(folder)
        retrying(_report_abandoned_jobs)(workspace)
        name = f"job-{uuid4().hex[:12]}"
        mark = workspace.scratch / f"{name}.going"
        stack.callback(_tidy, workspace.scratch / f"{name}.lock")
        # The mark stands only while the lock is held, unless the process dies.
        retrying(lambda: stack.enter_context(workspace.locked(name)))()
        retrying(mark.touch)()
        try:
            yield workspace
        except (Exception, KeyboardInterrupt, GeneratorExit):
            _tidy(mark)
            raise
        _tidy(mark)


@contextmanager
def reporting_errors(workspace: Workspace) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if not isinstance(error, BrokenPipeError):
            report_error(workspace, error, message_of(error))
        raise


def report_error(
    workspace: Workspace, error: Exception, message: str, run_id: str | None = None, as_of: date | None = None
) -> None:
    """Only the innermost caller's report is sent, as it knows the most."""
    if not _was_reported(error):
        setattr(error, _REPORTED, True)
        for note in report_failure(workspace, message, run_id, as_of):
            error.add_note(note)


def report_kill(workspace: Workspace) -> bool:
    """Returns whether all the recipients have been told."""
    notes = report_failure(workspace, _KILLED)
    warn(_KILLED, *notes)
    return not notes


def _was_reported(error: BaseException | None) -> bool:
    """It, or the error that was being handled when it was raised."""
    return error is not None and (getattr(error, _REPORTED, False) or _was_reported(error.__context__))


def _report_abandoned_jobs(workspace: Workspace) -> None:
    marks = [path for path in workspace.scratch.glob("job-*.going") if not workspace.is_locked(path.stem)]
    if any(mark.exists() for mark in marks) and not report_kill(workspace):
        return
    for mark in marks:
        _tidy(mark)
        _tidy(mark.with_suffix(".lock"))


def _tidy(path: Path) -> None:
    with suppress(OSError):
        retrying(path.unlink)(missing_ok=True)
