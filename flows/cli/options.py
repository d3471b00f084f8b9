"""Options that several commands take."""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from dodson.errors import ConfigError
from flows.cli.output import Format

WorkspaceOption = Annotated[
    Path,
    typer.Option(
        "--workspace", "-w", metavar="DIR", help="The workspace.", show_default="the current folder"
    ),
]
DirectOption = Annotated[bool, typer.Option("--direct", help="Run the same steps with no Prefect server.")]
FormatOption = Annotated[Format, typer.Option("--format", help="How to print the rows.")]
RunOption = Annotated[
    str | None,
    typer.Option(
        "--run",
        metavar="RUN",
        help="A run's id or number, or the date that it counts for.",
        show_default="the latest success",
    ),
]


def date_option(name: str, text: str) -> date:
    from dodson.config.root import valuation_date

    try:
        return valuation_date(text)
    except ConfigError as error:
        raise ConfigError(f"{name}: {error}") from None
