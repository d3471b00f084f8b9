"""Value a DataFrame of policies, with the columns of a policy file."""

import warnings
from collections.abc import Mapping
from datetime import date
from typing import Any, Literal, TypedDict, Unpack

import pandas as pd

from dodson import _arguments as check
from dodson._arrays import Bools
from dodson.api.frames import check_policies
from dodson.config.books import BookConfig
from dodson.config.currency import CurrencyConfig
from dodson.config.plans import PlanConfig, PolicyContext, RiderConfig, rider_key
from dodson.config.root import valuation_date
from dodson.config.section import Section, parse
from dodson.errors import ConfigError, DataError, DodsonWarning, counted
from dodson.mortality.table import MortalityTable
from dodson.plans.catalogue import Catalogue, Rider
from dodson.plans.exchange import ExchangeRates, several_currencies
from dodson.plans.opening import open_book
from dodson.rules.frames import read_frame
from dodson.valuation.basis import Basis, check_basis
from dodson.valuation.cautions import premium_cautions, reach_cautions, rider_cautions, zillmer_cautions
from dodson.valuation.priced_book import Contracts
from dodson.valuation.reserves import Valuation
from dodson.valuation.select_gaps import gap_warnings, priced_gaps, valued_gaps
from dodson.vocabulary import FIRST_SCHEME, FUTURE


class Options(TypedDict, total=False):
    """`pricing` sets the net premiums, and is by default the valuation basis.

    `plans`, `riders` and `currency` are dicts of what those sections of the config hold, with a table itself
    in place of its name. The rest are as for a book.
    """

    pricing: Basis
    age_basis: Literal["last-birthday", "nearest-birthday"]
    new_business: bool
    surrender_charge: float
    plans: Mapping[str, Mapping[str, Any]]
    riders: Mapping[str, Mapping[str, Any]]
    currency: Mapping[str, Any]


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
    for notice in (*premium_cautions(valuation.contracts, valuation.as_of), *zillmer_cautions(valuation)):
        warnings.warn(f"{notice}.", DodsonWarning, stacklevel=2)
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
    own = {key: each for key, each in options.items() if key not in _Sections.model_fields}
    config = parse(BookConfig, check.as_settings({**own, "source": "", "pricing": ""}))
    try:
        day = valuation_date(as_of)
    except ConfigError as error:
        raise ConfigError(f"as_of: {error}") from None
    check_policies(policies)
    catalogue = _catalogue(options, day, (basis, pricing))
    conditions = basis.segments
    if pricing is not basis:
        conditions |= {f"{key} of pricing": where for key, where in pricing.segments.items()}
    expressions = conditions | {rider_key(name): rider.amount for name, rider in catalogue.riders.items()}
    context = PolicyContext(catalogue.plans, "plans" in options or "currency" in options, expressions)
    rows = read_frame(policies, "policies", context).set_axis(policies.index)
    if not catalogue.exchange and "currency" in rows and rows["currency"].nunique() > 1:
        raise DataError(several_currencies(rows["currency"].dropna()))
    book = open_book(rows, day, config.age_basis, catalogue)
    for notice in (*reach_cautions(book.reach(conditions)), *rider_cautions(book)):
        warnings.warn(notice, DodsonWarning, stacklevel=3)
    state = book.states(day)
    later = int((state == FUTURE).sum())
    if later and not config.new_business:
        notice = f"Left out {counted(later, 'policy', 'policies')} issued later: see new_business."
        warnings.warn(notice, DodsonWarning, stacklevel=3)
    book = book.take(book.to_be_valued(state, day, config.new_business))
    (sharing,) = (book.participation >= FIRST_SCHEME).nonzero()
    if len(sharing):
        reason = "shares in surplus, which only a run allots", "Drop `participation` for its basic reserve"
        raise book.refuse(sharing, lambda _: reason)
    return Valuation(Contracts(book, pricing, config.surrender_charge), basis, day)


def _catalogue(options: Options, as_of: date, bases: tuple[Basis, ...]) -> Catalogue:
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
    return Catalogue(sections.plans or {}, riders, ExchangeRates.at(as_of, currency) if currency else None)
