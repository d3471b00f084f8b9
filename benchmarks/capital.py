"""The standard formula's stresses and its risk margin, against one best estimate of the same book."""

from collections.abc import Callable, Iterator

import dodson
from benchmarks import books, plans
from benchmarks.harness import Result, at_most, best_times
from dodson.capital.regime import regime_at
from dodson.capital.stresses import Stressed
from dodson.config.bases import BasisConfig
from dodson.config.solvency import SolvencyConfig
from dodson.inputs import Inputs
from dodson.plans.opening import open_book
from dodson.portfolio import Portfolio
from dodson.valuation.priced_book import Contracts
from dodson.valuation.reserves import Valuation

BEST_ESTIMATE = {
    "premiums": "office",
    "lapse": [0.10, 0.07, 0.04],
    "expenses": {"maintenance": 60.0, "inflation": 0.02, "premium": 0.02, "commission": [0.3, 0.03]},
}


def run() -> Iterator[Result]:
    yield from _measured("A million term and endowment policies, year by year", _plain())
    yield from _measured("A million with plans, segments and currencies, month by month", _admin())


def _plain() -> Callable[[], Valuation]:
    rows, curve = books.assurance_rows(), books.generational_basis().interest
    rows["premium"] = 1.2 * books.premiums_and_reserves(rows, books.flat_basis())[0] + 80
    basis = dodson.Basis(books.generational_table(), curve, **BEST_ESTIMATE)
    book = open_book(rows, books.AS_OF)
    return lambda: Valuation(Contracts(book.with_terms(), books.flat_basis(), 0.05), basis, books.AS_OF)


def _admin() -> Callable[[], Valuation]:
    config, rows, tables = plans.admin_case()
    statutory = config.bases["statutory"].model_dump(exclude_unset=True, exclude={"floor", "zillmer"})
    for segment in statutory["segments"]:
        segment.pop("zillmer", None)
    best = BasisConfig.model_validate(statutory | BEST_ESTIMATE)
    config = config.model_copy(update={"bases": config.bases | {"statutory": best}})
    opened = Portfolio("life", Inputs(config, {"extract": rows}, tables)).valuation("statutory")
    book, pricing = opened.contracts.book, opened.contracts.pricing
    return lambda: Valuation(Contracts(book.with_terms(), pricing), opened.basis, config.as_of)


def _measured(title: str, valuation: Callable[[], Valuation]) -> Iterator[Result]:
    """Each time is from an opened book, so those of the capital include its own best estimate."""
    regime, settings = regime_at(books.AS_OF, {}), SolvencyConfig(basis="best")

    def run_off() -> None:
        stressed = Stressed(valuation(), regime, settings)
        stressed.totals(), stressed.run_off(), stressed.cash_flows()

    works = [
        lambda: valuation().reserve,
        lambda: Stressed(valuation(), regime, settings, False).totals(),
        run_off,
    ]
    best_estimate, stresses, margin = best_times(works, 3)
    yield Result(f"{title}: one best estimate", best_estimate, "s")
    yield at_most("  All life and interest stresses", stresses / best_estimate, "× that time", 8)
    yield at_most("  Those and the risk margin, with no grouping", margin / best_estimate, "× that time", 30)
