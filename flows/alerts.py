"""Tell someone that a run failed, as `[on_failure]` asks."""

import json
import subprocess
import urllib.request
from http.client import HTTPException

from tasks.plan import Plan

_TIMEOUT_SECONDS = 60


def report_failure(plan: Plan, run_id: str | None, error: str) -> list[str]:
    """Returns a note for each alert that could not be sent. The error's text is only ever data."""
    config, root, notes = plan.config.on_failure, plan.workspace.root, []
    facts = {"workspace": str(root), "run_id": run_id, "as_of": plan.config.as_of.isoformat(), "error": error}
    payload = json.dumps(facts | {"text": f"A Dodson run failed in {root}"}).encode()
    if config.command:
        try:
            subprocess.run(
                config.command, input=payload, cwd=root, timeout=_TIMEOUT_SECONDS, check=True, stdout=2
            )
        except (OSError, subprocess.SubprocessError) as problem:
            notes.append(f"on_failure.command did not work: {problem}")
    if config.webhook:
        try:
            request = urllib.request.Request(config.webhook, payload, {"Content-Type": "application/json"})
            urllib.request.urlopen(request, timeout=_TIMEOUT_SECONDS).close()
        except (OSError, ValueError, HTTPException) as problem:
            notes.append(f"on_failure.webhook did not work: {problem}")
    return notes
