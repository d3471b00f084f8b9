"""Whether the warehouse file still shows what the run store holds."""

from pathlib import Path

from dodson._version import source_digest
from dodson.errors import DodsonError
from warehouse.closes import read_log
from warehouse.files import read_notes, write_json
from warehouse.runs import digest, stored_runs
from warehouse.workspace import Workspace


def is_current(workspace: Workspace) -> bool:
    stamp = read_notes(_path(workspace))
    return (stamp.get("content"), stamp.get("file")) == (_content(workspace), _file(workspace.database))


def was_written_to(workspace: Workspace) -> bool:
    """Whether something else has changed the file since it was published."""
    stamp = read_notes(_path(workspace))
    published = stamp.get("file"), stamp.get("replaces")
    return workspace.database.exists() and "file" in stamp and _file(workspace.database) not in published


def expect(workspace: Workspace, draft: Path) -> None:
    """Comes before the swap, so that the stamp is true whether or not that happens."""
    old = None if was_written_to(workspace) else _file(workspace.database)
    stamp = {"content": _content(workspace), "file": _file(draft), "replaces": old}
    write_json(_path(workspace), stamp | {"runs": len(workspace.run_folders())})


def require_store(workspace: Workspace) -> None:
    """A mount point whose disk is away looks like a workspace with no history."""
    is_empty = workspace.runs.is_dir() and not workspace.run_folders()
    if is_empty and workspace.database.exists() and read_notes(_path(workspace)).get("runs"):
        raise DodsonError(
            f"{workspace.runs} is empty, though the warehouse was made from runs in it. Mount or restore it; "
            f"or, to start with no history, delete {workspace.database.name}."
        )


def _path(workspace: Workspace) -> Path:
    return workspace.scratch / "published.json"


def _content(workspace: Workspace) -> str:
    """History views hold absolute paths, so the workspace's own path is part of it."""
    runs = [(run.folder, run.pruned) for run in stored_runs(workspace)]
    return digest(source_digest(), runs, list(workspace.view_files().items()), read_log(workspace))


def _file(database: Path) -> str:
    """Every write to a DuckDB file renews the headers at its start, or leaves a log beside it."""
    if not database.exists():
        return ""
    with database.open("rb") as file:
        return digest(file.read(12_288), database.stat().st_size, Path(f"{database}.wal").exists())
