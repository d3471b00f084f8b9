"""Whether the warehouse file still shows what the run store holds."""

from pathlib import Path
from typing import Any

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


def expect(workspace: Workspace, draft: Path, warnings: list[str]) -> None:
    """Comes before the swap, so that the stamp is true whether or not that happens."""
    stamp = {
        "content": _content(workspace),
        "file": _file(draft),
        "replaces": None if was_written_to(workspace) else _file(workspace.database),
        "runs": [folder.name for folder in workspace.run_folders()],
        "closes": [digest(entry) for entry in read_log(workspace)],
        "warnings": warnings,
    }
    write_json(_path(workspace), stamp)


def standing_warnings(workspace: Workspace) -> list[str]:
    """Those of the last publishing that still hold, such as of a view that was left out."""
    return list(_of_the_file(workspace).get("warnings", []))


def lost_runs(workspace: Workspace) -> list[str]:
    """Those that were published, and have since left the store."""
    stored = {folder.name for folder in workspace.run_folders()}
    return [run_id for run_id in _of_the_file(workspace).get("runs", []) if run_id not in stored]


def require_store(workspace: Workspace) -> None:
    """A mount point whose disk is away looks like a workspace with no history, or with no closes."""
    closes = _of_the_file(workspace).get("closes", [])
    if workspace.runs.is_dir() and not workspace.run_folders() and lost_runs(workspace):
        problem = f"{workspace.runs} is empty, though the warehouse was made from runs in it"
    elif [digest(entry) for entry in read_log(workspace)][: len(closes)] != closes:
        problem = f"The log in {workspace.closes} has lost or changed closes that the warehouse shows"
    else:
        return
    raise DodsonError(
        f"{problem}. Mount or restore it. To go on with it as it is, delete {workspace.database.name}."
    )


def _of_the_file(workspace: Workspace) -> dict[str, Any]:
    return read_notes(_path(workspace)) if workspace.database.exists() else {}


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
