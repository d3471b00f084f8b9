"""Child processes that never outlive their parent, even if it is killed outright."""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

_GRACE_SECONDS = 20


@contextmanager
def child(module: str, *arguments: str, cwd: Path, **options: Any) -> Iterator[subprocess.Popen[bytes]]:
    """Run a module that calls `end_with_parent`, in a process group of its own."""
    command = [sys.executable, "-P", "-m", module, *arguments]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, cwd=cwd, start_new_session=True, **options
    ) as process:
        try:
            yield process
        finally:
            try:
                _stop_group(process.pid, signal.SIGTERM)
                with suppress(subprocess.TimeoutExpired):
                    process.wait(_GRACE_SECONDS)
            finally:
                _stop_group(process.pid)


def end_with_parent() -> None:
    """The parent holds our stdin open, so its end of file means that the parent has gone."""

    def watch(lifeline: int) -> None:
        os.read(lifeline, 1)
        _stop_group(os.getpid())

    threading.Thread(target=watch, args=[os.dup(0)], daemon=True).start()


def _stop_group(leader: int, how: int | None = None) -> None:
    with suppress(OSError):
        if sys.platform == "win32":
            subprocess.run(["taskkill", "/T", "/F", "/PID", str(leader)], capture_output=True, check=False)
        else:
            os.killpg(leader, how or signal.SIGKILL)
