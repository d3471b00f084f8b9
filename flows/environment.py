"""Prefect's settings, which must be in the environment before it is imported. The user's own win."""

import os
from pathlib import Path

_DEFAULTS = {
    # Nothing leaves the machine.
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    # Logs go to the server, not to the terminal.
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
    "PREFECT_SERVER_LOGGING_LEVEL": "CRITICAL",
}
_EMBEDDED_SERVER = {
    "PREFECT_SERVER_EPHEMERAL_ENABLED": "true",
    # Prefect's own 20 seconds are too few for a first start on a busy machine.
    "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "300",
}


def own_server() -> str | None:
    return os.environ.get("PREFECT_API_URL") or None


def configure_prefect(home: Path | None = None) -> None:
    """`home` is where the embedded server keeps its database."""
    embedded = {} if own_server() else _EMBEDDED_SERVER | ({"PREFECT_HOME": str(home)} if home else {})
    for name, value in (_DEFAULTS | embedded).items():
        os.environ.setdefault(name, value)
