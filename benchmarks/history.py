"""A long history of runs, made quickly from copies of a real one."""

import json
import shutil
import time
from pathlib import Path

from warehouse.files import link
from warehouse.publish import publish
from warehouse.runs import MANIFEST, Run
from warehouse.workspace import Workspace


def copy_run(run: Run, number: int, **changes: object) -> Path:
    """Its files are links. `changes` are to its manifest."""
    run_id = f"{number:06}{run.manifest.run_id[6:]}"
    folder = shutil.copytree(run.folder, run.folder.with_name(run_id), copy_function=link)
    fields = json.loads((folder / MANIFEST).read_bytes())
    (folder / MANIFEST).unlink()
    (folder / MANIFEST).write_text(json.dumps(fields | changes | {"run_id": run_id}, indent=1))
    return folder


def best_publish(workspace: Workspace) -> float:
    """Each time, from a warehouse that holds all runs but the newest."""
    newest, aside, times = workspace.run_folders()[-1], workspace.root / "aside", []
    for _ in range(3):
        newest.rename(aside)
        publish(workspace)
        aside.rename(newest)
        start = time.perf_counter()
        publish(workspace)
        times.append(time.perf_counter() - start)
    return min(times)
