"""From the policies valued at one date to those valued at the next, by count, sum assured and annuity."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from dodson._arrays import Bools, Floats, Ints, in_cents
from dodson.plans.calendar import end_of
from dodson.plans.policy_book import Book
from dodson.vocabulary import ACTIVE, DIED, FUTURE, LAPSED, MATURED, PAID_UP, STATES, SURRENDERED

STEPS = (
    *("opening", "new", "reinstated", "appeared", "deaths", "paying_after_death", "surrenders", "lapses"),
    *("maturities", "made_paid_up", "altered", "vanished", "exchange", "closing"),
)
MEASURES = ["policies", "sum_assured", "annuity"]
PLAN = ["product", "plan"]
CELL = [*PLAN, "step"]
STAYS = -1

_EXITS = {DIED: "deaths", SURRENDERED: "surrenders", LAPSED: "lapses", MATURED: "maturities"}
# A policy that is no longer valued for any other reason, such as a later issue date, has been altered.
_EXIT_OF_STATE = np.array([STEPS.index(_EXITS.get(state, "altered")) for state in range(len(STATES))])


class Standing(NamedTuple):
    """Every policy of an extract at its valuation date, in force or not."""

    book: Book
    state: Ints
    valued: Bools


@dataclass(frozen=True, eq=False)
class Reconciliation:
    """Policies are matched by id. A step is a code of STEPS."""

    old: Standing
    new: Standing

    @cached_property
    def place_before(self) -> Ints:
        """Of each new policy among the old, or −1."""
        return places_among(self.new.book, self.old.book)

    @cached_property
    def place_now(self) -> Ints:
        places = np.full(len(self.old.book), -1)
        places[self.place_before[self.place_before >= 0]] = np.flatnonzero(self.place_before >= 0)
        return places

    @cached_property
    def valued_before(self) -> Ints:
        """The place of each policy that is valued now, among those that were valued then, or −1."""
        places = np.where(self.old.valued, self.old.valued.cumsum() - 1, -1)
        return np.asarray(self._before(places, -1)[self.new.valued])

    @cached_property
    def exits(self) -> Ints:
        """How each old policy that was valued has left, or STAYS."""
        was, state_then, valued_then = self.old
        as_of = self.new.book.as_of
        present = self.place_now >= 0
        # Extracts often drop a policy that has ended, as its old record may itself foretell.
        state = was.states(as_of)
        valued = was.to_be_valued(state, as_of, new_business=True)
        state[present] = self.new.state[self.place_now[present]]
        valued[present] = self.new.valued[self.place_now[present]]
        was_dead = state_then == DIED
        state[was_dead & (state == DIED)] = MATURED
        exits = np.where(valued & (state != DIED), STAYS, _EXIT_OF_STATE[state])
        exits[~present & valued] = STEPS.index("vanished")
        return np.where(valued_then, exits, STAYS)

    @cached_property
    def entries(self) -> Ints:
        """How each new policy that was not valued before has come in, even if it has left again; or STAYS."""
        now, state, valued = self.new
        was = self.old.book
        state_then = self._before(self.old.state, FUTURE)
        had_left = state_then != FUTURE
        left_since = np.isin(now.states(was.as_of), (ACTIVE, FUTURE)) & (state != FUTURE)
        left_again = now.exit > np.maximum(self._before(was.exit, "NaT"), np.datetime64(was.as_of))
        came = (valued | np.where(had_left, left_again, left_since)) & ~self._before(self.old.valued, False)
        steps = np.select(
            [had_left, now.issue >= end_of(was.as_of)],
            [STEPS.index("reinstated"), STEPS.index("new")],
            STEPS.index("appeared"),
        )
        return np.where(came, steps, STAYS)

    def movements(self) -> pd.DataFrame:
        """Those who leave take their opening amounts with them. All but `exchange` are at the old rates."""
        was, _, valued_then = self.old
        now, state, valued = self.new
        before, after = _held(was, was.weight), _held(now, at_old_rates(was, now))
        closing, entered = _held(now, now.weight), self.entries != STAYS
        exit_then = self._before(self.exits, STAYS)
        altered = self._alterations(before, after, valued & ~entered & (exit_then == STAYS))
        altered_then = np.append(altered, STAYS)[self.place_now]
        left_at_once = np.where(entered & (~valued | (state == DIED)), _EXIT_OF_STATE[state], STAYS)
        paying = valued & (state == DIED) & (entered | (exit_then != STAYS))
        revalued = valued & (closing != after).any(axis=0)
        return (
            pd.concat(
                [
                    _by_step(was, _step("opening", valued_then), before),
                    _by_step(was, self.exits, -before),
                    _by_step(was, altered_then, -before).assign(policies_affected=0.0),
                    _by_step(now, altered, after),
                    _by_step(now, self.entries, after),
                    _by_step(now, left_at_once, -after),
                    _by_step(now, _step("paying_after_death", paying), after),
                    _by_step(now, _step("exchange", revalued), closing - after),
                    _by_step(now, _step("closing", valued), closing),
                ]
            )
            .groupby(CELL, dropna=False, as_index=False)
            .sum()
        )

    def _alterations(self, before: Floats, after: Floats, stays: Bools) -> Ints:
        was, state_then, _ = self.old
        now, state, _ = self.new
        places, steps = self.place_before[stays], np.full(len(now), STAYS)
        shown_then, shown = was.shown(state_then)[places], now.shown(state)[stays]
        _, (plan_then, plan) = plans_of(was, now)
        differs = plan_then[places] != plan[stays]
        for then, later in zip(before, after, strict=True):
            differs |= then[places] != later[stays]
        differs |= (shown != shown_then) & (shown_then != FUTURE)
        made_paid_up = (shown == PAID_UP) & (shown_then != PAID_UP)
        steps[stays] = np.where(made_paid_up, STEPS.index("made_paid_up"), _step("altered", differs))
        return steps

    def _before(self, values: NDArray[Any], absent: object) -> NDArray[Any]:
        """The old policies' values, for the new ones."""
        return np.asarray(np.append(values, np.array(absent, values.dtype))[self.place_before])


def places_among(book: Book, other: Book) -> Ints:
    """Where each policy stands in the other book, by its id, or −1."""
    ids, others = (pa.array(each.text("policy_id")).cast(pa.large_string()) for each in (book, other))
    places, shared = np.full(len(ids), -1), min(len(ids), len(others))
    # From one night to the next, most policies keep their places.
    kept = np.flatnonzero(pc.equal(ids[:shared], others[:shared]).to_numpy(zero_copy_only=False))
    places[kept] = kept
    moved, free = np.flatnonzero(places < 0), np.delete(np.arange(len(others)), kept)
    found = pc.index_in(ids.take(moved), others.take(free)).fill_null(-1)
    places[moved] = np.append(free, -1)[np.asarray(found)]
    return places


def plans_of(*books: Book) -> tuple[pd.DataFrame, list[Ints]]:
    """The plans of all the books, and each policy's place among them."""
    grouped = [book.groups("plan") for book in books]
    plans = pd.concat(keys for _, keys in grouped).drop_duplicates(ignore_index=True)
    numbered = plans.reset_index(names="place")
    return plans, [
        keys.merge(numbered, "left", PLAN)["place"].to_numpy(int)[group] for group, keys in grouped
    ]


def at_old_rates(was: Book, now: Book) -> Floats:
    """The new book's weights. A currency that had no rate then takes today's."""
    if was.catalogue.exchange is None:
        return now.weight
    weight = now.count * now.at_rates(was.catalogue.exchange.rates)
    return np.where(np.isnan(weight), now.weight, weight)


def with_every_step(cells: pd.DataFrame, has_currencies: bool) -> pd.DataFrame:
    """A whole book's movements in order, with zeros for the steps that a plan did not have."""
    steps = [step for step in STEPS if step != "exchange" or has_currencies or step in set(cells["step"])]
    order = pd.DataFrame({"step_order": range(1, len(steps) + 1), "step": steps})
    grid = cells[PLAN].drop_duplicates().merge(order, how="cross")
    return grid.merge(cells, how="left", on=CELL).fillna(dict.fromkeys([*MEASURES, "policies_affected"], 0.0))


def _held(book: Book, weight: Floats) -> Floats:
    """`[measure, policy]`, with money in cents, so that the steps add up exactly."""
    return np.array([book.count, in_cents(book.sum_assured * weight), in_cents(book.terms.annuity * weight)])


def _step(name: str, chosen: Bools) -> Ints:
    return np.where(chosen, STEPS.index(name), STAYS)


def _by_step(book: Book, steps: Ints, held: Floats) -> pd.DataFrame:
    places = np.flatnonzero(steps != STAYS)
    group, keys = book.groups("plan")
    cell = group[places] * len(STEPS) + steps[places]
    cells = keys.merge(pd.DataFrame({"step": STEPS}), how="cross")
    count, sum_assured, annuity, affected = (
        np.bincount(cell, each[places], len(cells)) for each in (*held, book.count)
    )
    sums = cells.assign(
        policies=count, sum_assured=sum_assured / 100, annuity=annuity / 100, policies_affected=affected
    )
    return sums[np.bincount(cell, minlength=len(cells)) > 0]
