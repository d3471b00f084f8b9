"""Value a DataFrame of policies, with the columns of a policy file."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any, TypedDict, Unpack

import pandas as pd

from dodson import _arguments as check
from dodson._arrays import Bools
from dodson.config.books import AgeBasis, BookConfig
from dodson.config.currency import CurrencyConfig
from dodson.config.hints import Hints
from dodson.config.plans import PlanConfig, PolicyContext, RiderConfig, rider_key
from dodson.config.root import valuation_date
from dodson.config.section import Section, parse
from dodson.errors import ConfigError, DataError, DodsonWarning, Fault, tell_caller
from dodson.mortality.table import MortalityTable
from dodson.plans.catalogue import Catalogue, Rider
from dodson.plans.doubts import (
    PER_MILLE,
    age_basis_doubts,
    chosen_age_basis,
    doubtful_codes,
    high_rider_rate,
    idle_expressions,
    past_indexation,
    status_findings,
)
from dodson.plans.exchange import ExchangeRates, several_currencies
from dodson.plans.opening import open_book
from dodson.plans.policy_book import Book
from dodson.readers.rules.frames import check_policies, read_frame
from dodson.valuation.basis import (
    Basis,
    assumes_past_inflation,
    check_basis,
    optional_segments,
    stated_age_bases,
)
from dodson.valuation.cautions import (
    premium_findings,
    zillmer_cautions,
)
from dodson.valuation.priced_book import Contracts
from dodson.valuation.reserves import Valuation
from dodson.valuation.select_gaps import gap_warnings, priced_gaps, valued_gaps
from dodson.vocabulary import FIRST_SCHEME


class Options(TypedDict, total=False):
    """`pricing` sets the net premiums, and is by default the valuation basis.

    `plans`, `riders` and `currency` are dicts of what those sections of the config hold, with a table itself
    in place of its name. `ignore` and `column_units` are as for a source. The rest are as for a book.
    """

    pricing: Basis
    age_basis: AgeBasis
    max_overdue_months: int
    ignore: Sequence[str]
    column_units: Mapping[str, str]
    new_business: bool
    surrender_charge: float
    plans: Mapping[str, Mapping[str, Any]]
    riders: Mapping[str, Mapping[str, Any]]
    currency: Mapping[str, Any]


_GIVE_PAST_INFLATION = (
    "Give the basis a published_inflation: a YearlyRates, one yearly rate, or 0 if the amounts are "
    "those of today"
)
_HINTS = ("ignore", "column_units")


class _Sections(Section):
    plans: dict[str, PlanConfig] | None = None
    riders: dict[str, RiderConfig] | None = None
    currency: CurrencyConfig | None = None


def value(
    policies: pd.DataFrame, basis: Basis, as_of: date | str, **options: Unpack[Options]
) -> pd.DataFrame:
    """Premiums, present values and reserves of the policies in force, under their own index, unrounded.

    >>> import dodson
    >>> policies = pd.DataFrame({
    ...     "policy_id": ["A1"], "product": "endowment", "sex": "F", "issue_date": "2016-01-01",
    ...     "issue_age": 40, "term": 20, "sum_assured": 100_000,
    ... })
    >>> basis = dodson.Basis(dodson.standard_ultimate(), interest=0.05)
    >>> value(policies, basis, "2025-12-31")[["policy_id", "net_premium", "reserve"]].round(2)
      policy_id  net_premium   reserve
    0        A1      2934.27  38007.32
    """
    valuation = _valuation(policies, basis, as_of, options)
    book = valuation.contracts.book
    unused = []
    if "plan" not in book.rows:
        unused.append("plan")
    if "currency" not in book.rows and "currency" not in options:
        unused += ["currency", "exchange_rate"]
    reserves = valuation.reserves().drop(columns=unused).set_axis(book.rows.index)
    _warn_of_select_gaps(valuation, priced=True)
    tell_caller(zillmer_cautions(valuation), stacklevel=2)
    return reserves


def cash_flows(
    policies: pd.DataFrame, basis: Basis, as_of: date | str, **options: Unpack[Options]
) -> pd.DataFrame:
    """Expected payments by product and period, each with its present value."""
    valuation = _valuation(policies, basis, as_of, options)
    flows = valuation.cash_flows()
    _warn_of_select_gaps(valuation, valuation.rests_on_pricing)
    return flows


def variances(
    policies: pd.DataFrame, basis: Basis, as_of: date | str, **options: Unpack[Options]
) -> pd.DataFrame:
    """The variance of the present value of each policy's benefits, premiums and loss."""
    valuation = _valuation(policies, basis, as_of, options)
    found = valuation.variances().set_axis(valuation.contracts.book.rows.index)
    _warn_of_select_gaps(valuation, valuation.rests_on_pricing)
    return found


def _warn_of_select_gaps(valuation: Valuation, priced: Bools | bool) -> None:
    book, pricing = valuation.contracts.book, valuation.contracts.pricing
    gaps = [*priced_gaps(book, pricing, priced), *valued_gaps(book, valuation.basis, valuation.as_of)]
    for notice in gap_warnings(book, gaps):
        warnings.warn(f"{notice}.", DodsonWarning, stacklevel=3)


def _valuation(policies: pd.DataFrame, basis: Basis, as_of: date | str, options: Options) -> Valuation:
    if unknown := set(options) - set(Options.__annotations__):
        raise ConfigError(
            f"Unknown option {min(unknown)!r}. Choose from: {', '.join(Options.__annotations__)}."
        )
    pricing = options.get("pricing", basis)
    check_basis("basis", basis)
    check_basis("pricing", pricing)
    hints = parse(Hints, check.as_settings({key: each for key, each in options.items() if key in _HINTS}))
    own = {key: each for key, each in options.items() if key not in (*_Sections.model_fields, *_HINTS)}
    config = parse(BookConfig, check.as_settings({**own, "source": "", "pricing": ""}))
    try:
        day = valuation_date(as_of)
    except ConfigError as error:
        raise ConfigError(f"as_of: {error}") from None
    check_policies(policies)
    catalogue = _catalogue(options, (basis, pricing))
    conditions = basis.segments
    if pricing is not basis:
        conditions |= {f"{key} of pricing": where for key, where in pricing.segments.items()}
    expressions = conditions | {rider_key(name): rider.amount for name, rider in catalogue.riders.items()}
    context = PolicyContext(catalogue.plans, expressions)
    rows = read_frame(policies, "policies", context, hints).set_axis(policies.index)
    if not catalogue.exchange and "currency" in rows and rows["currency"].nunique() > 1:
        raise DataError(several_currencies(rows["currency"].dropna()))
    of_tables = stated_age_bases(basis) | stated_age_bases(pricing)
    book = open_book(rows, day, chosen_age_basis(config.age_basis, of_tables), catalogue)
    state = book.states(day)
    valued = book.to_be_valued(state, day, config.new_business)
    optional = optional_segments(basis) | {f"{key} of pricing" for key in optional_segments(pricing)}
    optional |= {
        rider_key(name) for name, rider in options.get("riders", {}).items() if rider.get("optional")
    }
    findings = [
        # A notebook has no report in which to look for the policies that were left out.
        *(
            replace(each, priority="medium") if each.is_note else each
            for each in status_findings(book, state, config)
        ),
        *_idle_expressions(book, conditions, optional),
        *doubtful_codes(book, conditions),
        *(() if config.age_basis else age_basis_doubts(book, of_tables, "Give")),
        *(past_indexation(book, valued, _GIVE_PAST_INFLATION) if assumes_past_inflation(basis) else ()),
    ]
    rates = (high_rider_rate(name, rider.rate) for name, rider in catalogue.riders.items())
    tell_caller([*findings, *(Fault(problem, PER_MILLE) for problem in rates if problem)], stacklevel=3)
    book = book.take(valued)
    (sharing,) = (book.participation >= FIRST_SCHEME).nonzero()
    if len(sharing):
        reason = "shares in surplus, which only a run allots", "Drop `participation` for its basic reserve"
        raise book.refuse(sharing, lambda _: reason)
    contracts, has_unit = (
        Contracts(book, pricing, config.surrender_charge),
        "premium" in (hints.column_units or {}),
    )
    tell_caller(
        premium_findings(contracts, day, basis.conventions.premiums == "office", has_unit), stacklevel=3
    )
    return Valuation(contracts, basis, day)


def _idle_expressions(book: Book, conditions: dict[str, str], optional: set[str]) -> list[Fault]:
    """A frame is often a slice of a book. So only a code, which may be misspelt, is a doubt."""
    reach = book.reach(conditions)
    has_code = reach["expression"].str.contains("'") & (len(book.rows) > 1)
    others = idle_expressions(reach[~has_code], optional)
    return [
        *idle_expressions(reach[has_code], optional),
        *(replace(each, priority="medium") for each in others),
    ]


def _catalogue(options: Options, bases: tuple[Basis, ...]) -> Catalogue:
    given = check.as_settings({key: each for key, each in options.items() if key in _Sections.model_fields})
    tables = {}
    if isinstance(given.get("riders"), dict):
        for name, rider in given["riders"].items():
            if isinstance(rider, dict) and isinstance(rider.get("rate"), MortalityTable):
                # The settings cannot hold a table, so a number stands in while they are checked.
                tables[name] = rider["rate"]
                rider["rate"] = 0
    sections = parse(_Sections, given)
    riders = {}
    for name, rider in (sections.riders or {}).items():
        if isinstance(rider.rate, str) or rider.books:
            raise ConfigError(
                f"riders.{name}: give an amount, and a rate that is a number or a table itself."
            )
        rate = tables.get(name, rider.rate)
        on_mortality = any(rate in basis.mortality.tables.values() for basis in bases)
        riders[name] = Rider(rider.amount, rate, on_mortality)
    currency = sections.currency
    if currency and isinstance(currency.rates, str):
        raise ConfigError('currency.rates: give the rates themselves, such as {"USD": 50.0}.')
    return Catalogue(sections.plans or {}, riders, ExchangeRates.given(currency) if currency else None)
