"""The policies that an extract has lost, gained from the past, or changed, since the last valuation."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from dodson._arrays import Bools, Ints, coded
from dodson.analyses.reconciliation import STEPS, Reconciliation
from dodson.plans.policy_book import Book
from dodson.vocabulary import ACTIVE, DIED, PAID_UP, STATES

# Each is compared only where both extracts give it.
_AS_GIVEN = (
    *("sex", "birth_date", "issue_age", "second_sex", "second_birth_date", "second_issue_age", "issue_date"),
    *("plan", "product", "currency", "premium", "premium_term", "extra_mortality"),
)
# Without its column, a policy would take a default in the place of each of these.
_WITH_DEFAULTS = (
    *("currency", "premium_term", "extra_mortality", "bonus", "reinsured", "deferment", "guarantee"),
    *("escalation", "increase", "reversion", "lives", "maturity_benefit", "cover", "participation"),
)
_FIXED_AT_ISSUE = ("sex", "birth_date", "issue_age", "issue_date", "term_months", "currency", "product")
_AMOUNTS = ("sum_assured", "annuity", "premium")
_LEAST_SLIP_OF_UNIT = 5


def policy_changes(reconciliation: Reconciliation) -> pd.DataFrame:
    """A row for each change to a policy that was valued at either date."""
    old, new = reconciliation.old, reconciliation.new
    vanished = np.flatnonzero(reconciliation.exits == STEPS.index("vanished"))
    appeared = np.flatnonzero(reconciliation.entries == STEPS.index("appeared"))
    places = np.flatnonzero(reconciliation.place_before >= 0)
    places = places[new.valued[places] | old.valued[reconciliation.place_before[places]]]
    before = reconciliation.place_before[places]
    was, now = old.book.take(before), new.book.take(places)
    state_then, state = was.shown(old.state[before]), now.shown(new.state[places])
    revived = (state_then == DIED) & (state != DIED) | (state_then == PAID_UP) & (state == ACTIVE)
    found = [
        _listed(old.book, vanished, "vanished"),
        _listed(new.book, appeared, "appeared", value=new.book.issue[appeared]),
        _changed(now, "status", revived, coded(state_then, STATES), coded(state, STATES)),
    ]
    for name, then, later in _terms(was, now):
        differs = _differ(then, later)
        if differs.any():
            found.append(_changed(now, name, differs, then, later))
    return pd.concat([*found, *_lost_columns(was, now, new.valued[places])], ignore_index=True)


def likely_slips(changes: pd.DataFrame) -> pd.DataFrame:
    """For each kind of change, how many `rows` have one that no event explains, and how many `lost` it."""
    lost = changes["change"].isin(_WITH_DEFAULTS) & changes["value"].isna()
    amounts = changes.loc[changes["change"].isin(_AMOUNTS), ["previous_value", "value"]].astype(float)
    rescaled = (amounts.max(axis=1) >= _LEAST_SLIP_OF_UNIT * amounts.min(axis=1)) & amounts.all(axis=1)
    odd = changes["change"].isin(_FIXED_AT_ISSUE) | rescaled.reindex(changes.index, fill_value=False)
    counts = pd.DataFrame({"change": changes["change"], "rows": odd, "lost": lost})
    return counts.groupby("change", as_index=False).sum()


def _lost_columns(was: Book, now: Book, valued: Bools) -> Iterator[pd.DataFrame]:
    """The policies that had a value of their own in a column that the extract no longer has."""
    exchange = now.catalogue.exchange
    words = ["none", "single", "level", exchange.config.reporting if exchange else ""]
    for name in _WITH_DEFAULTS:
        if name not in was.names or name in now.names or (name == "currency" and not exchange):
            continue
        # A premium term of 0 is a single premium, and so no default.
        defaults = words if name == "premium_term" else [*words, 0]
        then = was.text(name)
        lost = np.flatnonzero(then.notna() & ~then.isin(defaults) & valued)
        if len(lost):
            yield _listed(now, lost, name, previous_value=then.array[lost])


def _terms(was: Book, now: Book) -> Iterator[tuple[str, Any, Any]]:
    for name in _AS_GIVEN:
        if all(name in book.names for book in (was, now)):
            yield name, was.text(name).array, now.text(name).array
    yield "sum_assured", was.sum_assured, now.sum_assured
    yield "annuity", was.terms.annuity, now.terms.annuity
    yield "count", was.count, now.count
    yield "term_months", was.term_months, now.term_months


def _differ(then: Any, later: Any) -> Bools:
    return np.asarray((then != later) & pd.notna(then) & pd.notna(later))


def _changed(book: Book, change: str, differs: Bools, then: Any, later: Any) -> pd.DataFrame:
    return _listed(book, np.flatnonzero(differs), change, previous_value=then[differs], value=later[differs])


def _listed(book: Book, places: Ints, change: str, **values: Any) -> pd.DataFrame:
    chosen = book.take(places)
    named = {name: chosen.text(name).array for name in ("policy_id", "plan", "source_file", "source_line")}
    return pd.DataFrame(named | {name: _as_text(each) for name, each in values.items()}).assign(change=change)


def _as_text(values: Any) -> Any:
    array = pa.array(values)
    days = array.cast(pa.date32()) if pa.types.is_timestamp(array.type) else array
    return pd.array(days.cast(pa.large_string()), "str")
