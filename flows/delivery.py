"""Call a command or an address. A failure's text is only ever data, and an address is never shown."""

import subprocess
import urllib.error
import urllib.request
from collections.abc import Sequence
from http.client import HTTPException
from pathlib import Path

_TIMEOUT_SECONDS = 60


class _NoRedirect(urllib.request.HTTPRedirectHandler):
    """urllib would follow with an empty GET, and to an address that the user did not name."""

    def redirect_request(self, *arguments: object, **keywords: object) -> None:
        return None


def run_command(command: Sequence[str], payload: bytes, folder: Path) -> str | None:
    """Returns what went wrong."""
    try:
        subprocess.run(command, input=payload, cwd=folder, timeout=_TIMEOUT_SECONDS, check=True, stdout=2)
    except subprocess.CalledProcessError as problem:
        return f"{command[0]} ended with exit code {problem.returncode}"
    except subprocess.TimeoutExpired:
        return f"{command[0]} did not end in {_TIMEOUT_SECONDS} seconds"
    except (OSError, ValueError) as problem:
        return str(problem)
    return None


def call_address(address: str, payload: bytes | None = None) -> str | None:
    """A POST of JSON, or with no payload a GET. Returns what went wrong."""
    try:
        request = urllib.request.Request(
            address, payload, {"Content-Type": "application/json"} if payload else {}
        )
        urllib.request.build_opener(_NoRedirect).open(request, timeout=_TIMEOUT_SECONDS).close()
    except urllib.error.HTTPError as answer:
        advice = ", a redirect. Give the address that it leads to" if answer.code // 100 == 3 else ""
        return f"it answered {answer.code}{advice}"
    except OSError as problem:
        return str(getattr(problem, "reason", problem))
    except (ValueError, HTTPException) as problem:  # Their messages quote the address.
        return f"the address or its answer is malformed ({type(problem).__name__})"
    return None
