"""The mistakes in `dodson.toml` that show only when its sections are read together."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from dodson.config.references import KINDS_OF_INTEREST, NAMING_KEYS, Reference
from dodson.config.solvency import why_no_best_estimate
from dodson.errors import suggest

if TYPE_CHECKING:
    from dodson.config.root import Config


def inconsistencies(config: "Config") -> list[str]:
    # The other checks follow the references, so those must be sound first.
    if broken := list(_broken_references(config)):
        return broken
    return [*_misplaced(config), *_unfit_bases(config), *_unfit_for_capital(config)]


def _broken_references(config: "Config") -> Iterator[str]:
    for section in NAMING_KEYS:
        for name in getattr(config, section):
            for reference in config.references(section, name):
                valid = _valid_names(config, reference)
                if reference.name not in valid:
                    yield f"{section}.{name}.{reference.key}: {_not_found(reference, valid)}"


def _valid_names(config: "Config", reference: Reference) -> list[str]:
    if not reference.kinds:
        return list(getattr(config, reference.section))
    sources = config.sources_of(*reference.kinds)
    return [*sources, *config.curves] if reference.kinds == KINDS_OF_INTEREST else sources


def _not_found(reference: Reference, valid: list[str]) -> str:
    of_kind = f" of kind {' or '.join(reference.kinds)}" if reference.kinds else ""
    advice = suggest(reference.name, valid)
    if reference.name[:1].isdigit():
        advice = f"Write a rate as a bare fraction, such as 0.0425. {advice}"
    return f"[{reference.section}] has no {reference.name!r}{of_kind}. {advice}"


def _misplaced(config: "Config") -> Iterator[str]:
    priced = config.sources_of("groups")
    for name in config.groups:
        if name not in priced:
            yield f"groups.{name}: [sources] has no {name!r} of kind groups. {suggest(name, priced)}"
    rates = config.currency and config.currency.rates
    exchanges = config.sources_of("exchange_rates")
    if isinstance(rates, str) and rates not in exchanges:
        near = suggest(rates, exchanges)
        yield f"currency.rates: [sources] has no {rates!r} of kind exchange_rates. {near}"
    for name, table in config.tables.items():
        if table.reference and config.tables[table.reference].reference:
            yield f"tables.{name}.reference: {table.reference!r} is an own table too. Name a published one."
    for name in sorted(config.curves.keys() & config.sources.keys()):
        yield f"curves.{name}: a source has this name too, so `interest` could mean either. Rename one."
    for name, study in config.studies.items():
        if config.bases[study.basis].segments:
            yield f"studies.{name}.basis: a study has no policies for segments to match. Name another basis."
    for name, sample in config.samples.items():
        bases = config.books[sample.book].bases
        if sample.basis not in (None, *bases):
            yield f"samples.{name}.basis: the book is not valued on it. {suggest(str(sample.basis), bases)}"


def _unfit_bases(config: "Config") -> Iterator[str]:
    for key in ("solvency", "simple_margin", "ifrs17"):
        if (settings := getattr(config, key)) is None:
            continue
        if settings.basis not in config.bases:
            yield f"{key}.basis: [bases] has no {settings.basis!r}. {suggest(settings.basis, config.bases)}"
            continue
        if not config.books_on(settings.basis):
            yield f"{key}.basis: no book is valued on {settings.basis!r}. Add it to a book's valuation."
        for book in settings.leave_out_books:
            if book not in config.books:
                yield f"{key}.leave_out_books: [books] has no {book!r}. {suggest(book, config.books)}"
            elif book in config.books_on(settings.basis):
                yield f"{key}.leave_out_books: {book!r} is valued on {settings.basis!r}, so it is covered."
        if key != "simple_margin":
            for reason in why_no_best_estimate(settings.basis, config.bases[settings.basis]):
                yield f"{key}.basis: {settings.basis!r} cannot be a best estimate: {reason}."


def _unfit_for_capital(config: "Config") -> Iterator[str]:
    if not (solvency := config.solvency):
        return
    assets = config.sources_of("asset_cash_flows")
    if solvency.assets is not None and solvency.assets not in assets:
        near = suggest(solvency.assets, assets)
        yield f"solvency.assets: [sources] has no {solvency.assets!r} of kind asset_cash_flows. {near}"
    rates = [*config.curves, *config.sources_of(*KINDS_OF_INTEREST)]
    for currency, name in solvency.curves.items():
        if isinstance(name, str) and name not in rates:
            yield f"solvency.curves.{currency}: there is no curve {name!r}. {suggest(name, rates)}"
    if solvency.curves and config.currency is None:
        yield "solvency.curves: it has no effect without [currency]. Set currency.reporting."
