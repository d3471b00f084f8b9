"""Whether the warehouse file still shows what the run store holds."""

import json

from dodson._version import source_digest
from warehouse.closes import read_log
from warehouse.runs import digest, stored_runs
from warehouse.workspace import Workspace, write_json


def is_current(workspace: Workspace) -> bool:
    return _stamp(workspace) == {"content": _content(workspace), "file": _file(workspace)}


def was_written_to(workspace: Workspace) -> bool:
    """Whether something else has changed the file since it was published."""
    stamp = _stamp(workspace)
    return workspace.database.exists() and "file" in stamp and stamp["file"] != _file(workspace)


def clear(workspace: Workspace) -> None:
    (workspace.scratch / "published.json").unlink(missing_ok=True)


def record(workspace: Workspace) -> None:
    write_json(
        workspace.scratch / "published.json", {"content": _content(workspace), "file": _file(workspace)}
    )


def _stamp(workspace: Workspace) -> dict[str, str]:
    try:
        return dict(json.loads((workspace.scratch / "published.json").read_bytes()))
    except (OSError, ValueError):
        return {}


def _content(workspace: Workspace) -> str:
    """History views hold absolute paths, so the workspace's own path is part of it."""
    views = [(path.name, path.read_bytes()) for path in sorted(workspace.views.glob("*.sql"))]
    runs = [(run.folder, run.pruned) for run in stored_runs(workspace)]
    return digest(source_digest(), runs, views, read_log(workspace))


def _file(workspace: Workspace) -> str:
    """Every write to a DuckDB file renews the headers at its start, or leaves a log beside it."""
    if not workspace.database.exists():
        return ""
    with workspace.database.open("rb") as file:
        return digest(file.read(12_288), workspace.database.stat().st_size, workspace.log.exists())
