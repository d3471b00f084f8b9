"""Prefect's server, embedded: a child process on loopback, which lets in only those with its password."""

import base64
import os
import socket
import sys
import threading
import time
import urllib.request
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from http.client import HTTPException
from pathlib import Path

from dodson._imports import large_import
from dodson.errors import DodsonError
from flows.children import child, end_with_parent

SERVER_PASSWORD = "PREFECT_SERVER_API_AUTH_STRING"

_HOST = "127.0.0.1"
_STARTUP_SECONDS = 300


@contextmanager
def pointed_at(url: str, password: str, home: Path) -> Iterator[None]:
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
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value


def _settings(home: Path, origin: str, password: str) -> dict[str, str]:
    defaults = {
        "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": origin,
        "PREFECT_UI_API_URL": "/api",  # So that the dashboard works by any name for this machine.
        "PREFECT_UI_STATIC_DIRECTORY": str(home / "dashboard"),  # Prefect's own folder may be read-only.
    }
    names_a_database = any("DATABASE_CONNECTION_URL" in name for name in os.environ)
    if os.environ["PREFECT_HOME"] == str(home) and not names_a_database:  # The user's own is never pruned.
        defaults["PREFECT_SERVER_SERVICES_DB_VACUUM_ENABLED"] = "events,flow_runs"
    return defaults | dict(os.environ) | {SERVER_PASSWORD: password}


@contextmanager
def embedded(home: Path, port: int, password: str, scheduling: bool) -> Iterator[Callable[[], None]]:
    port, log = _free(port), home / "server.log"
    origin, mode = f"http://{_HOST}:{port}", "scheduling" if scheduling else "ephemeral"
    url = f"{origin}/api"
    with (
        pointed_at(url, password, home),
        log.open("wb") as out,
        child(
            __name__, str(port), mode, cwd=home, stdout=out, stderr=out, env=_settings(home, origin, password)
        ) as process,
    ):

        def wait() -> None:
            deadline = time.monotonic() + _STARTUP_SECONDS
            while not answers(url, password):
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


def answers(url: str, password: str) -> bool:
    login = {"Authorization": f"Basic {base64.b64encode(password.encode()).decode()}"}
    directly = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        directly.open(urllib.request.Request(f"{url}/admin/version", headers=login), timeout=5).close()
    except (OSError, HTTPException):
        return False
    return True


def _serve(port: int, ephemeral: bool) -> None:
    with large_import():
        import uvicorn
        from prefect.server.api.server import create_app

        app = create_app(ephemeral=ephemeral, final=True)
    uvicorn.run(app, host=_HOST, port=port, log_level="error", lifespan="on", timeout_graceful_shutdown=3)


if __name__ == "__main__":
    end_with_parent()
    _serve(int(sys.argv[1]), sys.argv[2] == "ephemeral")
