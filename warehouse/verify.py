"""Check the archive and the runs against their hashes, and the warehouse against the runs."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb

from dodson._version import source_digest
from dodson.config import FILE_NAME
from dodson.errors import DodsonError, counted, some
from warehouse import stamp
from warehouse.closes import altered_reports, closes_without_runs, read_log
from warehouse.contents import checksums, layouts, table_columns
from warehouse.database import create, open_warehouse
from warehouse.files import all_under, hash_afresh
from warehouse.history import add_history
from warehouse.publish import complete
from warehouse.runs import MANIFEST, PRUNED_MARK, SUCCEEDED, Run, stored_runs
from warehouse.schema import TABLES
from warehouse.workspace import Workspace

_RESTORE = "Restore it from a backup"


@dataclass
class Findings:
    faults: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """What could not be checked."""
    checked: list[str] = field(default_factory=list)


def verify(workspace: Workspace) -> Findings:
    found, runs = Findings(), []
    for run in stored_runs(workspace):
        try:
            found.faults += _faults_of(run)
            runs.append(run)
        except DodsonError as error:
            found.faults.append(str(error))
    found.faults += [*_faults_of_closes(workspace), *_losses(workspace)]
    found.checked.append(counted(len(runs), "run"))
    if unhashed := [run.folder.name for run in runs if not run.manifest.hashes]:
        found.notes.append(
            f"These runs were stored without hashes, so only `dodson reproduce` can check their results: "
            f"{some(unhashed)}."
        )
    numbers = {run.number for run in stored_runs(workspace)}
    if gone := sorted(set(range(1, max(numbers, default=0))) - numbers):
        found.notes.append(f"runs/ has no run numbered {some(gone)}.")
    can_compare = not found.faults
    _check_archive(workspace, runs, found)
    if not can_compare:
        found.notes.append("The warehouse can be compared with the runs only once those faults are mended.")
    elif runs or workspace.database.exists():
        found.faults += _faults_of_warehouse(workspace, runs)
        found.checked.append("the warehouse")
    return found


def _faults_of(run: Run) -> list[str]:
    manifest, place = run.manifest, f"runs/{run.folder.name}"
    problems = run.alterations()
    if not run.is_sealed:
        problems[MANIFEST] = "has changed"
    if manifest.hashes:
        files = (path.relative_to(run.folder).as_posix() for path in all_under(run.folder) if path.is_file())
        known = {*manifest.hashes, MANIFEST, PRUNED_MARK}
        if added := [name for name in files if name not in known and not Path(name).name.startswith(".")]:
            return [*_listed(place, problems), f"{place} has files that were added later: {some(added)}."]
    else:
        results = (file for table in manifest.results for file in run.result_files(table) if table in TABLES)
        problems |= {
            file.relative_to(run.folder).as_posix(): "is missing" for file in results if not file.exists()
        }
        config = run.folder / FILE_NAME
        if not config.exists() or hash_afresh(config) != manifest.config_hash:
            problems[FILE_NAME] = "has changed"
    return _listed(place, problems)


def _listed(place: str, problems: dict[str, str]) -> list[str]:
    return [f"{place}/{name} {problem}. {_RESTORE}." for name, problem in problems.items()]


def _faults_of_closes(workspace: Workspace) -> list[str]:
    try:
        missing = [
            f"runs/{close.run_id}, which is closed for {day}, is missing. {_RESTORE}."
            for day, close in closes_without_runs(workspace).items()
        ]
        altered = altered_reports(workspace)
    except DodsonError as error:
        return [str(error)]
    return missing + [
        f"closes/{report.name}, a signed report, has changed or gone. {_RESTORE}." for report in altered
    ]


def _losses(workspace: Workspace) -> list[str]:
    """What the warehouse still shows and the store has lost. Rebuilding would wipe out its last trace."""
    with suppress(duckdb.Error, DodsonError), open_warehouse(workspace) as connection:
        runs = connection.execute("SELECT run_id FROM history.runs ORDER BY 1").fetchall()
        faults = [
            f"runs/{run_id} is missing. {_RESTORE}; or, if it was removed on purpose, run `dodson rebuild`."
            for (run_id,) in runs
            if not (workspace.runs / run_id).is_dir()
        ]
        with suppress(duckdb.CatalogException):  # The first release had no closes.
            shown = connection.execute(
                "SELECT action, run_id, person FROM history.closes ORDER BY entry"
            ).fetchall()
            logged = [(each.action, each.run_id, each.person) for each in read_log(workspace)]
            if shown != logged[: len(shown)]:
                faults.append(
                    f"closes/log.json has lost or changed closes that the warehouse shows. {_RESTORE}."
                )
        return faults
    return []


def _check_archive(workspace: Workspace, runs: list[Run], found: Findings) -> None:
    """A failed run may have stopped before it had archived its files."""
    names: dict[str, str] = {}
    for run in runs:
        if run.manifest.status == SUCCEEDED:
            for files in (*run.manifest.files.values(), run.manifest.suites):
                names |= {digest: name for name, digest in files.items()}
    paths = all_under(workspace.archive) if workspace.archive.is_dir() else []
    present = {path.name for path in paths if path.is_file() and not path.name.startswith(".")}
    for digest in sorted(present | names.keys()):
        copy = f"archive/{digest}" + (f", the copy of {names[digest]}," if digest in names else "")
        path = workspace.archive / digest
        if digest not in present:
            found.faults.append(f"{copy} is missing. {_RESTORE}.")
        elif not path.is_file() or hash_afresh(path) != digest:
            found.faults.append(f"{copy} does not have the contents that its name stands for. {_RESTORE}.")
    found.checked.append(counted(len(present), "archived file"))


def _faults_of_warehouse(workspace: Workspace, runs: list[Run]) -> list[str]:
    problem, is_current = "", False
    with suppress(PermissionError):  # A reporting user may not see the stamp.
        if stamp.was_written_to(workspace):
            problem = "was written to after it was published"
        is_current = stamp.is_current(workspace)
    # Another release's warehouse may lack tables and columns, and have other views.
    exactly = is_current or not runs or runs[-1].manifest.code == source_digest()
    try:
        if unequal := _unequal(workspace, runs, exactly):
            problem = f"differs from the runs in {some(unequal, 12)}"
    except (duckdb.Error, DodsonError) as error:
        problem = f"cannot be compared with the runs: {str(error).splitlines()[0].rstrip('.')}"
    return [f"{workspace.database.name} {problem}. `dodson rebuild` makes it afresh."] if problem else []


def _unequal(workspace: Workspace, runs: list[Run], exactly: bool) -> list[str]:
    """The tables and views that differ from those of a warehouse made afresh."""
    name = workspace.database.stem
    with open_warehouse(workspace) as published, _made_afresh(workspace, runs) as fresh:
        wanted, held = layouts(fresh, name), layouts(published, name)
        theirs = table_columns(held)
        shared = {
            key: [column for column in columns if column in theirs[key]]
            for key, columns in table_columns(wanted).items()
            if key in theirs
        }
        expected, actual = (checksums(each, name, shared) for each in (fresh, published))
    return [
        ".".join(key)
        for key in wanted
        if (exactly and wanted[key] != held.get(key)) or expected.get(key) != actual.get(key)
    ]


@contextmanager
def _made_afresh(workspace: Workspace, runs: list[Run]) -> Iterator[duckdb.DuckDBPyConnection]:
    with TemporaryDirectory(prefix="dodson-") as folder:
        twin = Workspace(Path(folder))
        with create(twin.database) as connection:
            add_history(connection, runs, is_new=True)
            complete(connection, workspace, runs)
        # DuckDB words a view's SQL differently once it has been stored.
        with open_warehouse(twin) as connection:
            yield connection
