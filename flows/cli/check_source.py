"""`dodson check --source`: a file under what the workspace's config says of its source."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from dodson.errors import ConfigError, Fault, suggest

if TYPE_CHECKING:
    from pathlib import Path

    import pandas as pd

    from dodson.config.root import Config
    from expectations.inputs import Checked
    from tasks.checked_rows import Findings


def config_with(source: str, workspace: "Path") -> "Config":
    from dodson.config.root import parse_config
    from warehouse.workspace import Workspace

    config = parse_config(Workspace.open(workspace).config_file.read_bytes())
    if source not in config.sources:
        raise ConfigError(f"--source: the config has no source {source!r}. {suggest(source, config.sources)}")
    return config


def merged(hints: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """`--set` adds to the source's own hints, and wins."""
    both = {key for key in changes if isinstance(hints.get(key), dict) and isinstance(changes[key], dict)}
    return hints | changes | {key: merged(hints[key], changes[key]) for key in both}


def try_books(config: "Config", source: str, rows: "pd.DataFrame") -> tuple[list[str], list[Fault]]:
    """What each segment and rider makes of the rows, and any findings. No table or other source is read."""
    from dodson.plans.doubts import idle_expressions
    from dodson.plans.exchange import several_currencies
    from dodson.screen import Screen

    currencies = rows["currency"].dropna().unique().tolist() if "currency" in rows else []
    found: list[str] = []
    findings = [several_currencies(currencies)] if config.currency is None and len(currencies) > 1 else []
    for name in (name for name, book in config.books.items() if book.source == source):
        own, reach = Screen(name, config, {}).judge(rows)
        found += [f"{each.key} matches {each.rows:,} rows: {each.expression}" for each in reach.itertuples()]
        # The policies that an expression is meant for may be in another file.
        idle = idle_expressions(reach, config.optional_expressions)
        findings += [*own, *(replace(each, priority="medium") for each in idle)]
    return list(dict.fromkeys(found)), list(dict.fromkeys(findings))


def try_checks(config: "Config", source: str, checked: "Checked", file: str, workspace: "Path") -> "Findings":
    """The source's own `expect`, on this file alone."""
    from expectations.own import load_checks
    from tasks.checked_rows import CheckedRows
    from warehouse.database import in_memory

    settings = config.sources[source]
    checks = load_checks(
        f"sources.{source}.expect", settings.expect, lambda path: (workspace / path).read_bytes()
    )
    with in_memory() as connection:
        if checks:
            connection.register("checked", checked.rows.assign(source_file=file))
        return CheckedRows(connection, source, settings, {file: checked.headers}).judge(checks)
