"""`dodson serve`."""

import os
import signal
import sys
import time
from contextlib import suppress
from pathlib import Path

from dodson.errors import DodsonError
from flows.cli.options import WorkspaceOption


def serve(workspace: WorkspaceOption = Path()) -> None:
    """Run nightly, at the year end and on each data drop, until stopped by Ctrl-C or SIGTERM.

    It starts Prefect's server on loopback, or uses the one at PREFECT_API_URL. [serve] in dodson.toml
    holds the schedules.

    Example: dodson serve -w /srv/valuation
    """
    from dodson.config.root import parse_config
    from flows.children import child
    from flows.server import own_server, prefect_server
    from warehouse.workspace import Workspace

    def refuse() -> None:
        raise DodsonError(f"Another `dodson serve` is already serving {opened.root}.")

    opened, embedded = Workspace.open(workspace), not own_server()
    config = parse_config(opened.config_file.read_bytes()).serve
    opened.inbox.mkdir(exist_ok=True)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with (
        suppress(KeyboardInterrupt),
        opened.locked("serve", refuse),
        prefect_server(opened.scratch / "server", config.port, scheduling=True) as wait,
    ):
        print("Waiting for Prefect's server.", file=sys.stderr)
        wait()
        # Flow runs start as `python -m`, which imports from the folder that it starts in.
        with child("flows.deployments", str(opened.root), cwd=opened.scratch) as deployments:
            print(
                f"Serving {opened.root}\n  Prefect:  {os.environ['PREFECT_API_URL'].removesuffix('/api')}\n"
                f"  Nightly:  {config.nightly or 'off'} ({config.time_zone})\n"
                f"  Year end: {config.year_end or 'off'}\n  Inbox:    {config.watch}",
                flush=True,
            )
            while deployments.poll() is None:
                time.sleep(2)
                if embedded:
                    wait()  # Fails if the server has died.
            raise DodsonError(
                "The deployments stopped being served. See the messages above, and start again."
            )
    print("Stopped.", file=sys.stderr)
