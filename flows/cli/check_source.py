"""`dodson check --source`: a file under what the workspace's config says of its source."""

from typing import TYPE_CHECKING, Any

from dodson.errors import ConfigError, DataError, suggest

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


def try_books(config: "Config", source: str, rows: "pd.DataFrame") -> tuple[list[str], list[str]]:
    """What each segment and rider makes of the rows, and any warnings. No table or other source is read."""
    from dodson.plans.catalogue import Catalogue, Rider
    from dodson.plans.exchange import ExchangeRates, several_currencies
    from dodson.plans.opening import open_book
    from dodson.valuation.cautions import reach_cautions

    currency, found, warnings = config.currency, [], []
    currencies = rows["currency"].dropna().unique().tolist() if "currency" in rows else []
    if currency is None and len(currencies) > 1:
        raise DataError(several_currencies(currencies))
    if currency and isinstance(currency.rates, str):
        currency = currency.model_copy(update={"rates": dict.fromkeys(currencies, 1.0)})
    exchange = ExchangeRates.at(config.as_of, currency) if currency else None
    for name, settings in config.books.items():
        if settings.source != source:
            continue
        riders = {key: Rider(rider.amount, 0.0) for key, rider in config.riders_of(name).items()}
        book = open_book(
            rows, config.as_of, settings.age_basis, Catalogue(config.plans or {}, riders, exchange)
        )
        reach = book.reach(config.conditions_of(name))
        found += [
            f"{key} matches {count:,} rows: {expression}" for key, expression, count in reach.to_numpy()
        ]
        warnings += reach_cautions(reach)
    return list(dict.fromkeys(found)), list(dict.fromkeys(warnings))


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
