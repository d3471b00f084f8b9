"""Tell each recipient of each failure, once; and call the heartbeat after a success."""

import json
import os
import shutil
from collections.abc import Callable
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any

from dodson.config.alerts import FailureConfig, salvaged_recipients
from dodson.config.root import Config, decoded, parse_config
from dodson.errors import DodsonError, with_advice
from flows.console import warn
from flows.delivery import call_address, run_command
from tasks.retry import retrying
from warehouse.access import Access
from warehouse.files import read_notes, write_json
from warehouse.runs import digest, stored_runs
from warehouse.workspace import Workspace

_REMEMBERED_FAILURES = 50


def message_of(error: BaseException) -> str:
    return with_advice(error) if isinstance(error, DodsonError | OSError) else repr(error)


def report_failure(
    workspace: Workspace, error: str, run_id: str | None = None, as_of: date | None = None
) -> list[str]:
    """Returns a note for each alert that could not be sent. That one is tried again at the next failure."""
    day, memory = as_of and as_of.isoformat(), _memory(workspace)
    facts = {"workspace": str(workspace.root), "run_id": run_id, "as_of": day, "error": error}
    payload = json.dumps(facts | {"text": f"A Dodson run failed in {workspace.root}"}).encode()
    senders, notes = _senders(_recipients(workspace, memory), payload, workspace.root)
    failure = digest(run_id, day, error)
    told = memory.get("told", {})
    _, already = told.pop(failure, (day, []))
    for (key, recipient), send in senders.items():
        if recipient in already:
            continue
        if problem := send():
            notes.append(f"on_failure.{key} did not work: {problem}")
        else:
            already.append(recipient)
    if senders:
        recent = list(told.items())[-_REMEMBERED_FAILURES:]
        _remember(workspace, told=dict(recent) | {failure: (day, already)})
    return notes


def report_success(workspace: Workspace, config: Config) -> None:
    """A failure that comes back after this is news again."""
    told = _memory(workspace).get("told", {})
    _remember(
        workspace, told={key: each for key, each in told.items() if each[0] not in (None, str(config.as_of))}
    )
    with suppress(ValueError):  # An unset variable has been warned of.
        address = config.on_success.address("heartbeat")
        problem = call_address(address) if address else None
        if problem:
            warn(f"on_success.heartbeat did not work: {problem}")


def remember_recipients(workspace: Workspace, config: Config) -> None:
    """For when the config is gone or ruined. The webhook's address is never written down."""
    _remember(
        workspace,
        recipients=config.on_failure.model_dump(mode="json", exclude={"webhook"}, exclude_none=True),
    )


def unusable_addresses(config: Config) -> list[str]:
    problems = []
    for name, section, key in (
        ("on_failure", config.on_failure, "webhook"),
        ("on_success", config.on_success, "heartbeat"),
    ):
        try:
            section.address(key)
        except ValueError as error:
            problems.append(f"{name}.{key}_env: {error}, so the {key} cannot be called.")
    return problems


def unusable_command(workspace: Workspace, config: Config) -> list[str]:
    """So that it is not found out only at the first failure."""
    program = config.on_failure.command and config.on_failure.command[0]
    if not program or shutil.which(workspace.root / program if os.sep in program else program):
        return []
    return [
        f"on_failure.command: {program} is not a program that can be run, so it cannot be told of a failure."
    ]


def _senders(
    recipients: FailureConfig, payload: bytes, root: Path
) -> tuple[dict[tuple[str, str], Callable[[], str | None]], list[str]]:
    """By the config's key and a hash of the recipient; and notes on those that cannot be reached."""
    senders: dict[tuple[str, str], Callable[[], str | None]] = {}
    if command := recipients.command:
        senders["command", digest(command)] = lambda: run_command(command, payload, root)
    try:
        if address := recipients.address("webhook"):
            senders["webhook", digest(address)] = lambda: call_address(address, payload)
    except ValueError as error:
        return senders, [f"on_failure.webhook did not work: {error}"]
    return senders, []


def _recipients(workspace: Workspace, memory: dict[str, Any]) -> FailureConfig:
    """Of a broken config, those that can still be made out, and then those of the last sound one."""
    data = b""
    with suppress(DodsonError, OSError):
        data = workspace.config_file.read_bytes()
        return parse_config(data).on_failure
    found, earlier = salvaged_recipients(_text(data)), memory.get("recipients")
    if earlier is None:
        with suppress(DodsonError, OSError):  # A run of the first release holds its recipients.
            runs = stored_runs(workspace)
            earlier = salvaged_recipients(_text(runs[-1].config_bytes)) if runs else {}
    has_webhook = any(key.startswith("webhook") for key in found)
    kept = {key: value for key, value in (earlier or {}).items() if key == "command" or not has_webhook}
    return FailureConfig.model_validate(kept | found)


def _text(data: bytes) -> str:
    try:
        return decoded(data)
    except DodsonError:
        return data.decode(errors="replace")


def _memory(workspace: Workspace) -> dict[str, Any]:
    """Without it an alert is sent twice, which is better than never."""
    with suppress(OSError):
        return retrying(read_notes)(_memory_file(workspace))
    return {}


def _remember(workspace: Workspace, **changes: Any) -> None:
    memory: dict[str, Any] = {"told": {}} | _memory(workspace)
    if memory | changes != memory:
        with suppress(OSError):
            retrying(write_json)(
                _memory_file(workspace), memory | changes, Access.of(workspace.scratch).for_writers.give
            )


def _memory_file(workspace: Workspace) -> Path:
    return workspace.scratch / "alerts.json"
