"""Options that several commands take."""

from pathlib import Path
from typing import Annotated

import typer

WorkspaceOption = Annotated[
    Path,
    typer.Option(
        "--workspace", "-w", metavar="DIR", help="The workspace.", show_default="the current folder"
    ),
]
DirectOption = Annotated[bool, typer.Option("--direct", help="Run the same steps with no Prefect server.")]
