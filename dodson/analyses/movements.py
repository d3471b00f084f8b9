"""Why the reserve moved between two valuation dates. Each step is computed; what is left is the residual."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from dodson._arrays import Bools, Floats, Ints, to_cents
from dodson.analyses import reconciliation
from dodson.analyses._kernel_totals import weighted_sums
from dodson.plans.calendar import end_of
from dodson.plans.policy_book import Book
from dodson.plans.terms import NEITHER_ALIVE
from dodson.readers.kinds.file_cells import cells_of, names_lacking
from dodson.valuation.basis import Basis
from dodson.valuation.priced_book import Contracts
from dodson.valuation.prospective import Prospective
from dodson.valuation.reserves import Valuation
from dodson.valuation.segments import gathered

# In the order in which the new assumptions replace the old.
_ASSUMPTION_STEPS = {
    "mortality_change": ("mortality",),
    "interest_change": ("interest", "interest_set_on"),
    "inflation_change": ("inflation", "published_inflation", "prices_set_on"),
}
STEPS = (
    *("opening", "unwinding", "expected_cash_flow", "new_business", "exits", "data_changes", "surplus"),
    *(*_ASSUMPTION_STEPS, "other_assumptions", "floor", "exchange", "residual", "closing"),
)
# The parts of `exits`. The first is what was expected, and each other is what those who left released.
_CAUSES = ("deaths", "surrenders", "lapses", "vanished")
EXIT_PARTS = [f"exits_{part}" for part in ("expected", *_CAUSES, "other")]


def movement_steps(
    old: Valuation, new: Valuation, exits: Ints | None = None, place_before: Ints | None = None
) -> pd.DataFrame:
    """The computed steps from `old` to `new`, by plan. All but `exchange` are at the old rates.

    `exits` is how each old policy left, and `place_before` where each new one stood, or −1, as the
    reconciliation has them.
    """
    was, now = old.contracts.book, new.contracts.book
    place_before = reconciliation.places_among(now, was) if place_before is None else place_before
    stayed = place_before >= 0
    written = ~stayed & (now.issue >= end_of(old.as_of))
    # A death that leaves payments to be made is an exit, less what those are worth.
    was_alive = np.append(was.terms.alive != NEITHER_ALIVE, False)[place_before]
    dead = (now.terms.alive == NEITHER_ALIVE) & was_alive
    stays = np.zeros(len(was), bool)
    stays[place_before[stayed & ~dead]] = True
    weight = reconciliation.at_old_rates(was, now)
    plans, (plan_then, plan_now) = reconciliation.plans_of(was, now)

    def before(amounts: Floats) -> Floats:
        return weighted_sums(plan_then, amounts, was.weight, len(plans))

    def after(amounts: Floats, weight: Floats = weight) -> Floats:
        return weighted_sums(plan_now, amounts, weight, len(plans))

    unwinding, cash_flow, expected, rolled, rolled_as_issued = old.gathered(
        lambda part: _roll_forward(part, new.as_of)
    )
    as_issued, allotted, *revised = _restated(old, new)
    left = {name: ~stays & (exits == reconciliation.STEPS.index(name)) for name in _CAUSES}
    left["other"] = ~stays & ~np.any(list(left.values()), axis=0)
    released = {f"exits_{name}": -before(rolled * chosen) for name, chosen in left.items()}
    released["exits_deaths"] += after(allotted * dead)
    steps = {
        "unwinding": before(unwinding),
        "expected_cash_flow": before(cash_flow),
        "new_business": after(as_issued * written),
        "exits": before(rolled * stays - expected) + after(allotted * dead),
        "data_changes": after(as_issued * (~written & ~dead)) - before(rolled_as_issued * stays),
        "surplus": after((allotted - as_issued) * ~dead) - before((rolled - rolled_as_issued) * stays),
    }
    for name, value in zip([*_ASSUMPTION_STEPS, "other_assumptions"], revised, strict=True):
        steps[name], allotted = after(value - allotted), value
    steps["floor"] = after(new.reserve - new.unfloored) - before(old.reserve - old.unfloored)
    if was.catalogue.exchange or now.catalogue.exchange:
        steps["exchange"] = after(new.reserve, now.weight - weight)
    rows = (
        plans.assign(
            step=name, amount=amounts, **{part: each * (name == "exits") for part, each in released.items()}
        )
        for name, amounts in steps.items()
    )
    return pd.concat(rows, ignore_index=True)


def with_balances_by_plan(
    steps: pd.DataFrame, opening: pd.DataFrame | None, closing: pd.DataFrame | None
) -> pd.DataFrame:
    """`opening` and `closing` have the reserves by product and, if there are any, by plan."""

    def reserves(totals: pd.DataFrame | None, plan: object) -> dict[str, float]:
        if totals is None:
            return {}
        totals = totals.reindex(columns=[*reconciliation.PLAN, "reserve"]).astype({"reserve": float})
        own = totals[totals["plan"].isna() if pd.isna(plan) else totals["plan"] == plan]
        return dict(own.groupby("product")["reserve"].sum().round(2))

    return pd.concat(
        with_balances(own, reserves(opening, plan), reserves(closing, plan)).assign(plan=plan)
        for plan, own in steps.groupby("plan", dropna=False)
    ).reset_index(drop=True)


def with_balances(
    steps: pd.DataFrame, opening: Mapping[str, float], closing: Mapping[str, float]
) -> pd.DataFrame:
    """Steps in cents, between the reserves that were reported by product, with the residual."""
    rows = []
    for product, own in steps.groupby("product"):
        sums = own.groupby("step", sort=False)["amount"].sum(skipna=False)
        amounts = dict(zip(sums.index, to_cents(sums.to_numpy()), strict=True))
        amounts["opening"] = opening.get(str(product), 0.0)
        end = closing.get(str(product), 0.0)
        amounts |= {"residual": end - sum(amounts.values()), "closing": end}
        released = to_cents(own[EXIT_PARTS[1:]].sum().to_numpy())
        parts = dict(zip(EXIT_PARTS, [amounts["exits"] - released.sum(), *released], strict=True))
        rows += [
            {"product": product, "step_order": order, "step": name, "amount": amounts[name]}
            | (parts if name == "exits" else {})
            for order, name in enumerate((name for name in STEPS if name in amounts), 1)
        ]
    return pd.DataFrame(rows, columns=["product", "step_order", "step", "amount", *EXIT_PARTS])


def _as_set(basis: Basis, on: date) -> Basis:
    return basis.changed(interest_set_on=on, prices_set_on=on)


def _roll_forward(old: Prospective, as_of: date) -> Floats:
    """Each old policy's interest, expected cash flow and expected reserve.

    Then its reserve if it stays, with and without its surplus.
    """
    book, projection, basis = old.contracts.current, old.projection, _as_set(old.basis, old.as_of)
    if not len(book):
        return np.zeros((5, 0))
    value, running = old.unfloored - old.account, _running(old.contracts, as_of)
    later = [
        Prospective(replace(each, strict=False), basis, as_of)
        for each in (old.contracts, old.contracts.as_issued())
    ]
    # Zero for a policy that will have ended, by its term or by the table's last age.
    rolled, as_issued = (np.nan_to_num(each.unfloored) * _running(each.contracts, as_of) for each in later)
    start, end = projection.model.position, book.position(as_of, projection.model.assumptions.monthly)
    outlook, account = projection.outlook(end), old.account
    paid = old.net_outgo(outlook.paid)
    discount = basis.interest.discount(start.now[start.entry], end.duration - start.duration)
    accumulated = np.nan_to_num((value - old.net_outgo(outlook.value)) / discount) * running
    # With two lives, or payments after a death, the reserve also depends on who survives. And those who
    # lapse in part of a step are still owed the survival benefit at its end.
    several = (book.terms.second_age >= 0) | (book.terms.certain_until > 0) | (book.terms.lists > 0)
    surviving = np.where(several, accumulated, outlook.in_force * (rolled - account * running))
    return np.array(
        [
            accumulated + paid - value,
            -paid - account * ~running,
            surviving + account * running,
            rolled,
            as_issued,
        ]
    )


def _running(contracts: Contracts, as_of: date) -> Bools:
    return np.asarray(contracts.current.months_from_issue(as_of) < contracts.current.terms.end)


def _restated(old: Valuation, new: Valuation) -> list[Floats]:
    """The new book on the old assumptions, without and with surplus; then as each new one is brought in."""
    contracts = new.contracts
    if old.basis.segments or old.contracts.pricing.segments:
        contracts = with_cells_of(contracts, old.contracts.book)
    parts = contracts.split(old.contracts.pricing, _as_set(old.basis, old.as_of), new.basis)
    charge = old.contracts.surrender_charge
    revised = [
        (places, _revised(replace(part, surrender_charge=charge, strict=False), bases, new.as_of))
        for places, part, bases in parts
    ]
    chain = [*gathered(revised, lambda values: values), new.unfloored]
    # A policy that the old assumptions cannot value enters at its first value on newer ones.
    for place in reversed(range(len(chain) - 1)):
        chain[place] = np.where(np.isnan(chain[place]), chain[place + 1], chain[place])
    return chain


def with_cells_of(contracts: Contracts, was: Book) -> Contracts:
    """With the columns that only an earlier book kept, which the segments of its bases may read."""
    now = contracts.book
    if not (names := names_lacking(now.names, was.names)):
        return contracts
    lacking = cells_of(now.text("policy_id"), was.columns("policy_id", *names), names)
    return replace(contracts, book=now.with_columns(**lacking))


def _revised(contracts: Contracts, bases: list[Basis], as_of: date) -> Floats:
    """A step that changes nothing costs little, as an earlier one is still there to give its values."""
    old_pricing, basis, new_basis = bases
    new_pricing = contracts.pricing
    contracts = replace(contracts, pricing=old_pricing)
    chain = [Prospective(each, basis, as_of) for each in (contracts.as_issued(), contracts)]
    for attributes in _ASSUMPTION_STEPS.values():
        pricing = contracts.pricing.changed(**{key: getattr(new_pricing, key) for key in attributes})
        basis = basis.changed(**{key: getattr(new_basis, key) for key in attributes})
        contracts = replace(contracts, pricing=pricing)
        chain.append(Prospective(contracts, basis, as_of))
    return np.array([each.unfloored for each in chain])
