"""Which Prefect server a job reports to, and its password."""

import os
import secrets
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from dodson.errors import DodsonError
from flows.embedded import SERVER_PASSWORD, answers, embedded, pointed_at
from warehouse.access import Access
from warehouse.files import remove_folder
from warehouse.workspace import Workspace

_MOST_DATABASE_BYTES = 50_000_000


def own_server() -> str | None:
    return os.environ.get("PREFECT_API_URL") or None


def password_file(workspace: Workspace) -> Path | None:
    """Of the server of `dodson serve`. None if the user's own settings give the password."""
    return None if os.environ.get(SERVER_PASSWORD) else workspace.scratch / "server" / "password"


@contextmanager
def server_for_serving(workspace: Workspace, port: int) -> Iterator[Callable[[], None]]:
    """The user's server, or else one with schedules and a dashboard. Yields a wait until it answers."""
    if own_server():
        yield _check_own_server
        return
    home, file = workspace.scratch / "server", password_file(workspace)
    Access().make_folder(home)
    password = os.environ[SERVER_PASSWORD] if file is None else _kept_password(file)
    with embedded(home, port, password, scheduling=True) as wait:
        wait()
        (home / "address").write_text(os.environ["PREFECT_API_URL"])
        # Only while this lock is held is the address known to be ours, and safe to send the password to.
        with workspace.locked("listening"):
            yield wait


@contextmanager
def server_for_a_run(workspace: Workspace) -> Iterator[Callable[[], None]]:
    """The user's server, that of `dodson serve`, or else one for this run. Yields a wait until it answers.

    Prefect must not have been imported yet.
    """
    home = workspace.scratch / "prefect"
    if own_server():
        print("Using your Prefect server.", file=sys.stderr)
        yield _check_own_server
    elif served := _served(workspace):
        print(
            f"Using the Prefect server of `dodson serve`: {served[0].removesuffix('/api')}", file=sys.stderr
        )
        with pointed_at(*served, home):
            yield lambda: None
    else:
        print("Starting Prefect's embedded server.", file=sys.stderr)
        # It has no dashboard, and Prefect prunes the records of no such server.
        if sum(file.stat().st_size for file in home.glob("prefect.db*")) > _MOST_DATABASE_BYTES:
            remove_folder(home)
        Access.of(workspace.scratch).for_writers.make_folder(home)
        password = os.environ.get(SERVER_PASSWORD) or _new_password()
        with embedded(home, 0, password, scheduling=False) as wait:
            yield wait


def _served(workspace: Workspace) -> tuple[str, str] | None:
    """The address and password of the server of `dodson serve`, if it is up and this user may log in."""
    address = workspace.scratch / "server" / "address"
    with suppress(OSError):
        if address.exists() and workspace.is_locked("listening"):
            url, file = address.read_text(), password_file(workspace)
            password = os.environ[SERVER_PASSWORD] if file is None else file.read_text().strip()
            return (url, password) if answers(url, password) else None
    return None


def _new_password() -> str:
    return f"dodson:{secrets.token_urlsafe(24)}"


def _kept_password(file: Path) -> str:
    """It lasts from one start to the next, unless others could have read it."""
    if not (file.exists() and Access().holds_for(file) and file.read_text().strip()):
        file.unlink(missing_ok=True)
        file.touch(0o600)
        file.write_text(_new_password() + "\n")
    return file.read_text().strip()


def _check_own_server() -> None:
    """Through Prefect's client, which knows the user's credentials."""
    from prefect import get_client

    try:
        with get_client(sync_client=True) as client:
            problem = client.api_healthcheck()
    except (RuntimeError, ValueError) as error:
        problem = error
    if problem:
        raise DodsonError(
            f"The Prefect server at PREFECT_API_URL does not answer: {problem}\n"
            "Start it, or run without it: dodson run --direct"
        )
