"""Prefect's server, embedded: a child process on loopback, which lets in only those with its password."""

import base64
import os
import secrets
import socket
import sys
import threading
import time
import urllib.request
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from http.client import HTTPException
from pathlib import Path

from dodson.errors import DodsonError
from flows.children import child, end_with_parent
from warehouse.access import Access
from warehouse.files import remove_folder
from warehouse.workspace import Workspace

_HOST = "127.0.0.1"
_STARTUP_SECONDS = 300
_MOST_DATABASE_BYTES = 50_000_000
_SERVER_PASSWORD = "PREFECT_SERVER_API_AUTH_STRING"


def own_server() -> str | None:
    return os.environ.get("PREFECT_API_URL") or None


def password_file(workspace: Workspace) -> Path | None:
    """Of the server of `dodson serve`. None if the user's own settings give the password."""
    return None if os.environ.get(_SERVER_PASSWORD) else workspace.scratch / "server" / "password"


@contextmanager
def server_for_serving(workspace: Workspace, port: int) -> Iterator[Callable[[], None]]:
    """The user's server, or else one with schedules and a dashboard. Yields a wait until it answers."""
    if own_server():
        yield _check_own_server
        return
    home, file = workspace.scratch / "server", password_file(workspace)
    Access().make_folder(home)
    password = os.environ[_SERVER_PASSWORD] if file is None else _kept_password(file)
    with _embedded(home, port, password, scheduling=True) as wait:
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
        with _pointed_at(*served, home):
            yield lambda: None
    else:
        print("Starting Prefect's embedded server.", file=sys.stderr)
        # It has no dashboard, and Prefect prunes the records of no such server.
        if sum(file.stat().st_size for file in home.glob("prefect.db*")) > _MOST_DATABASE_BYTES:
            remove_folder(home)
        Access.of(workspace.scratch).for_writers.make_folder(home)
        with _embedded(
            home, 0, os.environ.get(_SERVER_PASSWORD) or _new_password(), scheduling=False
        ) as wait:
            yield wait


def _served(workspace: Workspace) -> tuple[str, str] | None:
    """The address and password of the server of `dodson serve`, if it is up and this user may log in."""
    with suppress(OSError):
        if (address := workspace.scratch / "server" / "address").exists() and workspace.is_locked(
            "listening"
        ):
            url, file = address.read_text(), password_file(workspace)
            password = os.environ[_SERVER_PASSWORD] if file is None else file.read_text().strip()
            return (url, password) if _answers(url, password) else None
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


@contextmanager
def _pointed_at(url: str, password: str, home: Path) -> Iterator[None]:
    proxy_exceptions = os.environ.get("no_proxy") or os.environ.get("NO_PROXY")
    settings = {
        "PREFECT_HOME": os.environ.get("PREFECT_HOME", str(home)),
        "PREFECT_API_URL": url,
        "PREFECT_API_AUTH_STRING": password,
        "no_proxy": ",".join(filter(None, [proxy_exceptions, _HOST])),
    }
    before = {name: os.environ.get(name) for name in settings}
    os.environ.update(settings)
    try:
        yield
    finally:
        for name, value in before.items():
            del os.environ[name]
            os.environ.update({} if value is None else {name: value})


def _server_settings(home: Path, origin: str, password: str) -> dict[str, str]:
    defaults = {
        "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": origin,
        "PREFECT_UI_API_URL": "/api",  # So that the dashboard works by any name for this machine.
        "PREFECT_UI_STATIC_DIRECTORY": str(home / "dashboard"),  # Prefect's own folder may be read-only.
    }
    # Only a database that is Dodson's own is pruned.
    if os.environ["PREFECT_HOME"] == str(home) and not any(
        "DATABASE_CONNECTION_URL" in name for name in os.environ
    ):
        defaults["PREFECT_SERVER_SERVICES_DB_VACUUM_ENABLED"] = "events,flow_runs"
    return defaults | dict(os.environ) | {_SERVER_PASSWORD: password}


@contextmanager
def _embedded(home: Path, port: int, password: str, scheduling: bool) -> Iterator[Callable[[], None]]:
    port, log = _free(port), home / "server.log"
    origin, mode = f"http://{_HOST}:{port}", "scheduling" if scheduling else "ephemeral"
    with (
        _pointed_at(url := f"{origin}/api", password, home),
        log.open("wb") as out,
        child(
            __name__,
            str(port),
            mode,
            cwd=home,
            stdout=out,
            stderr=out,
            env=_server_settings(home, origin, password),
        ) as process,
    ):

        def wait() -> None:
            deadline = time.monotonic() + _STARTUP_SECONDS
            while not _answers(url, password):
                if process.poll() is not None or time.monotonic() > deadline:
                    raise DodsonError(
                        f"Prefect's server stopped, or did not start: see {log}. "
                        "`dodson run --direct` needs none."
                    )
                time.sleep(0.1)

        threading.Thread(target=_warm_up, args=[wait], daemon=True).start()
        yield wait


def _warm_up(wait: Callable[[], None]) -> None:
    """The first real request takes a second, which can pass while the libraries load."""
    with suppress(DodsonError):
        wait()


def _free(port: int) -> int:
    try:
        with socket.create_server((_HOST, port)) as probe:
            return int(probe.getsockname()[1])
    except OSError as error:
        raise DodsonError(
            f"Port {port} cannot be used: {error.strerror}. Set serve.port to another, "
            "or PREFECT_API_URL to a Prefect server that is already running."
        ) from None


def _answers(url: str, password: str) -> bool:
    login = {"Authorization": f"Basic {base64.b64encode(password.encode()).decode()}"}
    directly = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        directly.open(urllib.request.Request(f"{url}/admin/version", headers=login), timeout=5).close()
    except (OSError, HTTPException):
        return False
    return True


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


def _serve(port: int, ephemeral: bool) -> None:
    import uvicorn
    from prefect.server.api.server import create_app

    app = create_app(ephemeral=ephemeral, final=True)
    uvicorn.run(app, host=_HOST, port=port, log_level="error", lifespan="on", timeout_graceful_shutdown=3)


if __name__ == "__main__":
    end_with_parent()
    _serve(int(sys.argv[1]), sys.argv[2] == "ephemeral")
