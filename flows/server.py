"""Prefect's server, embedded: a child process on loopback, which starts while Dodson loads its libraries."""

import os
import socket
import sys
import threading
import time
import urllib.error
import urllib.request
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from http.client import HTTPException
from pathlib import Path

from dodson.errors import DodsonError
from flows.children import child, end_with_parent

_HOST = "127.0.0.1"
_STARTUP_SECONDS = 300


def own_server() -> str | None:
    return os.environ.get("PREFECT_API_URL") or None


@contextmanager
def prefect_server(home: Path, port: int = 0, scheduling: bool = False) -> Iterator[Callable[[], None]]:
    """Point Prefect at the user's server, or else start one. Yields a function that waits until it answers.

    Only a `scheduling` server runs schedules and has a dashboard. Prefect must not have been imported yet.
    """
    if own_server():
        yield _check_own_server
        return
    home.mkdir(parents=True, exist_ok=True)
    port, log = _free(port), home / "server.log"
    os.environ.setdefault("PREFECT_HOME", str(home))
    os.environ["PREFECT_API_URL"] = url = f"http://{_HOST}:{port}/api"
    os.environ["no_proxy"] = ",".join(
        filter(None, [os.environ.get("no_proxy") or os.environ.get("NO_PROXY"), _HOST])
    )
    mode = "scheduling" if scheduling else "ephemeral"
    with log.open("wb") as out, child(__name__, str(port), mode, cwd=home, stdout=out, stderr=out) as process:

        def wait() -> None:
            deadline = time.monotonic() + _STARTUP_SECONDS
            while not _answers(url):
                if process.poll() is not None or time.monotonic() > deadline:
                    raise DodsonError(
                        f"Prefect's server did not start: see {log}. `dodson run --direct` needs none."
                    )
                time.sleep(0.1)

        threading.Thread(target=_warm_up, args=[wait], daemon=True).start()
        try:
            yield wait
        finally:
            del os.environ["PREFECT_API_URL"]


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


def _answers(url: str) -> bool:
    try:
        urllib.request.urlopen(f"{url}/admin/version", timeout=5).close()
    except urllib.error.HTTPError:  # It wants the password that the user's own settings gave it.
        return True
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
