"""Tell someone that a run failed, as `[on_failure]` asks."""

import json
import subprocess
import urllib.request
from http.client import HTTPException

from dodson.config.root import Config, parse_config
from warehouse.runs import stored_runs
from warehouse.workspace import Workspace

_TIMEOUT_SECONDS = 60


def report_failure(workspace: Workspace, config: Config, run_id: str | None, error: str) -> list[str]:
    """Returns a note for each alert that could not be sent. The error's text is only ever data."""
    alerts, root, notes = config.on_failure, workspace.root, []
    facts = {"workspace": str(root), "run_id": run_id, "as_of": config.as_of.isoformat(), "error": error}
    payload = json.dumps(facts | {"text": f"A Dodson run failed in {root}"}).encode()
    if alerts.command:
        try:
            subprocess.run(
                alerts.command, input=payload, cwd=root, timeout=_TIMEOUT_SECONDS, check=True, stdout=2
            )
        except (OSError, subprocess.SubprocessError) as problem:
            notes.append(f"on_failure.command did not work: {problem}")
    if alerts.webhook:
        try:
            request = urllib.request.Request(alerts.webhook, payload, {"Content-Type": "application/json"})
            urllib.request.urlopen(request, timeout=_TIMEOUT_SECONDS).close()
        except (OSError, ValueError, HTTPException) as problem:
            notes.append(f"on_failure.webhook did not work: {problem}")
    return notes


def report_unplanned_failure(workspace: Workspace, error: Exception) -> None:
    """When the config or the inbox cannot even be read, the last run's config says whom to tell."""
    for run in stored_runs(workspace)[-1:]:
        for note in report_failure(workspace, parse_config(run.config_bytes), None, str(error)):
            error.add_note(note)
