"""`dodson serve`."""

import os
import signal
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from dodson.errors import ConfigError, DodsonError
from flows.cli.options import WorkspaceOption

if TYPE_CHECKING:
    from dodson.config.operations import ServeConfig
    from warehouse.workspace import Workspace


def serve(workspace: WorkspaceOption = Path()) -> None:
    """Run nightly, at the year end and on each data drop, until stopped by Ctrl-C or SIGTERM.

    It starts Prefect's server on loopback, with a password, or uses the one at PREFECT_API_URL. [serve] in
    dodson.toml holds the schedules.

    Example: dodson serve -w /srv/valuation
    """
    from flows.supervision import reporting_errors
    from warehouse.workspace import Workspace

    def refuse() -> None:
        raise DodsonError(f"Another `dodson serve` is already serving {opened.root}.")

    with reporting_errors(Workspace(workspace.resolve())):
        opened = Workspace.open(workspace)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with suppress(KeyboardInterrupt), opened.locked("serve", refuse), reporting_errors(opened):
        _serve(opened)
    print("Stopped.", file=sys.stderr)


def _serve(workspace: "Workspace") -> None:
    from dodson.config.root import parse_config
    from flows.alerts import remember_recipients, unusable_addresses
    from flows.children import child
    from flows.server import own_server, server_for_serving
    from flows.year_end import note_serving

    config, embedded = parse_config(workspace.config_file.read_bytes()), not own_server()
    if problems := unusable_addresses(config):
        raise ConfigError("\n".join([*problems, "Set it for the service, and start again."]))
    remember_recipients(workspace, config)
    note_serving(workspace)
    workspace.inbox.mkdir(exist_ok=True)
    print("Waiting for Prefect's server.", file=sys.stderr)
    with server_for_serving(workspace, config.serve.port) as wait:
        wait()
        # Flow runs start as `python -m`, which imports from the folder that it starts in.
        with child("flows.deployments", str(workspace.root), cwd=workspace.scratch) as deployments:
            _print_banner(workspace, config.serve, embedded)
            while deployments.poll() is None:
                time.sleep(2)
                if embedded:
                    wait()  # Fails if the server has died.
            raise DodsonError(
                "The deployments stopped being served. See the messages above, and start again."
            )


def _print_banner(workspace: "Workspace", config: "ServeConfig", embedded: bool) -> None:
    from flows.server import password_file

    file = password_file(workspace)
    password = f"the line in {file}" if file else "your PREFECT_SERVER_API_AUTH_STRING"
    lines = [
        f"Serving {workspace.root}",
        f"  Prefect:  {os.environ['PREFECT_API_URL'].removesuffix('/api')}",
    ]
    if embedded:
        lines.append(f"  Log in:   with the password that is {password}")
    lines += [
        f"  Nightly:  {config.nightly or 'off'} ({config.time_zone})",
        f"  Year end: {config.year_end or 'off'}",
        f"  Inbox:    {config.watch}",
    ]
    print(*lines, sep="\n", flush=True)
