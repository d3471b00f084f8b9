"""Value a DataFrame of policies, with the columns of a policy file."""

import warnings
from datetime import date
from typing import Literal, TypedDict, Unpack

import pandas as pd

from dodson import _arguments as check
from dodson._arrays import Bools
from dodson.api.frames import read_policies_frame
from dodson.config.books import BookConfig
from dodson.config.root import valuation_date
from dodson.config.section import parse
from dodson.errors import ConfigError, DodsonWarning, counted
from dodson.plans.policy_book import Book, to_be_valued
from dodson.valuation.basis import Basis, check_basis
from dodson.valuation.priced_book import Contracts
from dodson.valuation.reserves import Valuation
from dodson.valuation.select_gaps import gap_warnings, priced_gaps, valued_gaps
from dodson.vocabulary import FIRST_SCHEME, FUTURE


class Options(TypedDict, total=False):
    """`pricing` sets the net premiums, and is by default the valuation basis. The rest are as for a book."""

    pricing: Basis
    age_basis: Literal["last-birthday", "nearest-birthday"]
    new_business: bool
    surrender_charge: float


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
    reserves = valuation.reserves().set_axis(valuation.contracts.book.rows.index)
    _warn_of_select_gaps(valuation, priced=True)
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
    config = parse(BookConfig, check.as_settings({**options, "source": "", "pricing": ""}))
    try:
        day = valuation_date(as_of)
    except ConfigError as error:
        raise ConfigError(f"as_of: {error}") from None
    book = Book.from_rows(read_policies_frame(policies).set_axis(policies.index), day, config.age_basis)
    state = book.states(day)
    if not config.new_business and (later := int((state == FUTURE).sum())):
        notice = f"Left out {counted(later, 'policy', 'policies')} issued later: see new_business."
        warnings.warn(notice, DodsonWarning, stacklevel=3)
    book = book.take(to_be_valued(state, config.new_business))
    if len(sharing := (book.participation >= FIRST_SCHEME).nonzero()[0]):
        reason = "shares in surplus, which only a run allots", "Drop `participation` for its basic reserve"
        raise book.refuse(sharing, lambda _: reason)
    return Valuation(Contracts(book, pricing, config.surrender_charge), basis, day)
