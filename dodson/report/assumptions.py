"""The section that states the basis, the tables, the plans and every other setting, defaults included."""

from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from dodson.config.bases import BasisConfig, Expenses
from dodson.config.root import Config
from dodson.config.tables import MODEL_NAMES, TableConfig
from dodson.report.content import Frame, Frames, Listing, Section
from dodson.report.figures import heading, own_name
from dodson.report.settings import DEFAULT, as_prose, as_set, in_words, plain_number

_OF_A_BASIS = (
    *("table", "table_in_payment", "scale", "age_shift", "period", "select", "interest"),
    *("curve_interpolation", "inflation", "lapse", "premiums", "zillmer", "zillmer_on", "floor"),
    *("projection", "death_timing", "within_year"),
)
_OF_A_BOOK = (
    *("source", "pricing", "valuation", "age_basis", "new_business", "surrender_charge", "premium_rates"),
    *("inflation", "movements_from"),
)
_OF_A_SOURCE = ("take", "where", "max_age_days", "max_rejected", "extend")
_METHODS = {
    "studies": "Study",
    "collective": "Collective model",
    "reinsurance": "Reinsurance",
    "groups": "Group quotes",
    "samples": "Audit sample",
}


def assumptions(config: Config, frames: Frames) -> Section:
    segments = [
        (name, segment.where, as_set(segment, "where"))
        for name, basis in config.bases.items()
        for segment in basis.segments
    ]
    plans = [(code, as_set(plan)) for code, plan in (config.plans or {}).items()]
    tables: dict[str, tuple[Frame, str]] = {
        "Bases": (_bases(config), ""),
        "Segments of the bases": (
            Frame(("basis", "policies_where", "in_place_of_the_above"), segments),
            "Every segment that a policy matches applies, in this order.",
        ),
        "How the tables are made": (
            Frame(("table", "method"), [(name, _table(each)) for name, each in config.tables.items()]),
            "",
        ),
        "Plans": (
            Frame(("plan", "terms"), plans),
            "Shares are of the sum assured. A policy's own terms come first.",
        ),
        "Other settings": (Frame(("subject", "settings"), list(_others(config))), ""),
    }
    listings = [
        Listing(title, frame, note=note, sheet="Assumptions") for title, (frame, note) in tables.items()
    ]
    text = "The reserve is prospective, policy by policy. A default is a value that was not set."
    return Section("Assumptions", text, listings=listings + (_rates(frames) if "curves" in frames else []))


def _rates(frames: Frames) -> list[Listing]:
    """Those that came from files. A failed run has none."""
    selected, sheet = "A selection. The warehouse has them all.", "Rates"
    return [
        Listing("Yield curves", frames["curves"], ["yearly_spot_rate"], selected, sheet=sheet),
        Listing("How the curves are built", frames["curve_fits"], ["UFR", "CRA", "VA"], sheet=sheet),
        Listing(
            "Future returns and inflation",
            frames["rate_paths"].in_words("origin"),
            ["rate"],
            selected,
            sheet=sheet,
        ),
        Listing("Exchange rates", frames["exchange_rates"], note="In the reporting currency.", sheet=sheet),
    ]


def _bases(config: Config) -> Frame:
    """Assumptions down, and bases across."""
    has_expenses = any(basis.expenses != Expenses() for basis in config.bases.values())

    def column(basis: BasisConfig) -> dict[str, str]:
        later = [key for key in BasisConfig.model_fields if key not in (*_OF_A_BASIS, "expenses", "segments")]
        keys = [*_OF_A_BASIS, *later]
        if has_expenses:
            return dict(in_words(basis, [*keys, "expenses"], blanks=True))
        return dict(in_words(basis, keys, blanks=True)) | {"Expenses and commission": f"None{DEFAULT}"}

    columns = [column(basis) for basis in config.bases.values()]
    rows: list[list[Any]] = [[label, *(each[label] for each in columns)] for label in next(iter(columns), ())]
    return Frame(["assumption", *map(own_name, config.bases)], rows)


def _table(table: TableConfig) -> str:
    stated = as_set(table, "law", "a", "b", "c")
    if table.law:
        force = f"{plain_number(table.b)} × {table.c}^x"
        if table.a:
            force = f"{plain_number(table.a)} + {force}"
        return f"{heading(table.law)}'s law, with a force of mortality at age x of {force}. {stated}".strip()
    if table.reference:
        return f"{stated} {as_prose(table.experience)}"
    projection = table.effective_projection
    settings = as_prose(table.model) if projection in MODEL_NAMES else ""
    if table.source and table.method is None:
        method = "As published if it is complete or select, and otherwise double interpolation"
        return f"{stated} Method: {method}{DEFAULT}. {settings}".strip()
    defaults = {"method": table.effective_method, "closure": table.effective_closure}
    if table.effective_method != "as-published":
        defaults |= {"projection": projection, "time_scale": table.effective_time_scale}
        defaults |= {"scheme": table.scheme}
    unset = {key: value for key, value in defaults.items() if key not in table.model_fields_set}
    filled = TableConfig.model_construct(set(), **unset)
    return " ".join(filter(None, [stated, as_prose(filled, unset), settings]))


def _others(config: Config) -> Iterator[tuple[str, str]]:
    for name, book in config.books.items():
        yield f"Book {name}", as_prose(book, _OF_A_BOOK)
        for key, part in book:
            if isinstance(part, BaseModel) and (key != "experience" or key in book.analyses):
                yield f"{heading(key)} of book {name}", as_prose(part)
    for name, source in config.sources.items():
        if stated := as_prose(source, [key for key in _OF_A_SOURCE if key in source.model_fields_set]):
            yield f"Source {name}", stated
    if config.currency:
        keys = None if isinstance(config.currency.rates, str) else ["reporting", "rates"]
        yield "Currency", as_prose(config.currency, keys)
    if config.solvency:
        yield "Standard formula", f"{as_prose(config.solvency)} {as_prose(config.solvency.modules)}".strip()
    if config.simple_margin:
        yield "Simple margin", as_prose(config.simple_margin)
    if ifrs17 := config.ifrs17:
        idle = "cost_of_capital" if ifrs17.confidence else "confidence"
        yield "IFRS 17", as_prose(ifrs17, [key for key, _ in ifrs17 if key != idle])
    yield from ((f"Rider {name}", as_prose(rider)) for name, rider in config.riders.items())
    for section, noun in _METHODS.items():
        yield from ((f"{noun} {name}", as_prose(entry)) for name, entry in getattr(config, section).items())
