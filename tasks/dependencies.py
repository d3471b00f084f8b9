"""What each entry of the config depends on, so that a step is redone only when that changes."""

from typing import Any

from dodson.mortality.table import select_period
from tasks.loading import inputs_of
from tasks.step import step_key
from warehouse.runs import Run

# Each of these matters only to the step that uses it.
_OPTIONAL_BOOK_KEYS = {
    "valuation",
    "analyses",
    "experience",
    "settlement",
    "ruin",
    "movements_from",
    "expect_change",
    "exits",
    "max_overdue_months",
}


def entry(run: Run, section: str, name: str, without: set[str] | None = None) -> Any:
    """An entry's settings, but those `without`, and all that it names."""
    config, without = inputs_of(run).config, without or set()
    named = [
        reference(run, target, each)
        for key, target, each, _ in config.references(section, name)
        if key.partition(".")[0] not in without
    ]
    return getattr(config, section)[name].model_dump(exclude=without), named


def reference(run: Run, section: str, name: str) -> Any:
    if section == "sources":
        return step_key(run.step_folder("source", name)), inputs_of(run).config.sources[name].extend
    return step_key(run.step_folder("table", name)) if section == "tables" else entry(run, section, name)


def policies(run: Run, name: str) -> Any:
    """A book's policies as they are opened, before any basis or rider is applied."""
    config = inputs_of(run).config
    settings = config.books[name]
    currency, rates = None, None
    if config.currency:
        currency, given = config.currency.model_dump(), config.currency.rates
        rates = reference(run, "sources", given) if isinstance(given, str) else False
    age_basis = inputs_of(run).age_basis(name)
    return run.manifest.as_of, reference(run, "sources", settings.source), age_basis, currency, rates


def book(run: Run, name: str, *used: str) -> Any:
    """A book's policies, premiums and surplus at the valuation date, with the optional keys `used`."""
    riders = {key: entry(run, "riders", key, {"books"}) for key in inputs_of(run).config.riders_of(name)}
    return policies(run, name), entry(run, "books", name, _OPTIONAL_BOOK_KEYS - set(used)), riders


def select_rates(run: Run, name: str) -> Any:
    """Whatever reads select rates for a book, which its warnings depend on."""
    inputs = inputs_of(run)
    settings = inputs.config.books[name]
    actual = [settings.settlement.table] if settings.settlement else []
    bases = [
        entry(run, "bases", each)
        for each in settings.bases_with_ruin
        if any(select_period(inputs.tables[table]) for table in inputs.config.bases[each].table_names)
    ]
    tables = [(each, reference(run, "tables", each)) for each in actual if select_period(inputs.tables[each])]
    return bases, tables


def valuation(run: Run, name: str, basis: str, *used: str) -> Any:
    published = inputs_of(run).config.published_inflation(name, basis)
    return (
        book(run, name, *used),
        entry(run, "bases", basis),
        [reference(run, "sources", s) for s in published],
    )
