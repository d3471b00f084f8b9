"""Notice a data drop, and wait until it is whole."""

import time
from collections.abc import Iterator
from contextlib import suppress

from dodson.config.operations import ServeConfig
from warehouse.listing import Listing
from warehouse.runs import digest
from warehouse.workspace import Workspace

_LOOK_SECONDS = 1.0
# Events can be lost, as in a linked folder or a replaced inbox, so it is also looked at this often.
_UNPROMPTED_SECONDS = 60


def inbox_state(workspace: Workspace) -> str:
    """Changes whenever any file does, even one that is still being copied under another name."""
    files: list[object] = []
    listing = Listing(workspace.inbox, skips=lambda _: False)
    with suppress(OSError):
        listing.add("**/*")
    for name in sorted(listing.files):
        with suppress(OSError):
            status = (workspace.inbox / name).stat()
            files.append((name, status.st_size, status.st_mtime_ns, status.st_mode))
    return digest(files, sorted(listing.unreadable))


def wait_until_quiet(workspace: Workspace, seconds: float, settled: str = "") -> str:
    """The inbox's state, once it is the one that had `settled` or has stood for so many `seconds`."""
    state, since = inbox_state(workspace), time.monotonic()
    while state != settled and time.monotonic() - since < seconds:
        time.sleep(min(_LOOK_SECONDS, seconds / 4))
        if (now := inbox_state(workspace)) != state:
            state, since = now, time.monotonic()
    return state


def drops(workspace: Workspace, config: ServeConfig) -> Iterator[str]:
    """The inbox's settled state: once at the start, and then after each burst of changes."""
    settled = wait_until_quiet(workspace, config.settle_seconds)
    yield settled
    for _ in _prompts(workspace, config):
        state = wait_until_quiet(workspace, config.settle_seconds, settled)
        if state != settled:
            settled = state
            yield settled


def _prompts(workspace: Workspace, config: ServeConfig) -> Iterator[object]:
    """Moments at which the inbox may have changed."""
    from watchfiles import watch

    while config.watch != "off":
        yield None
        if config.watch == "events":
            with suppress(OSError, RuntimeError):
                timeout = 1000 * int(min(_UNPROMPTED_SECONDS, 2 * config.settle_seconds + 1))
                yield from watch(
                    workspace.inbox, watch_filter=None, rust_timeout=timeout, yield_on_timeout=True
                )
        time.sleep(min(config.settle_seconds, 5.0))
