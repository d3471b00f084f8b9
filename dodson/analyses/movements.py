"""Why the reserve moved between two valuation dates. Each step is computed; what is left is the residual."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from dodson._arrays import Bools, Floats, to_cents
from dodson.plans.calendar import end_of
from dodson.valuation.basis import Basis
from dodson.valuation.priced_book import Contracts
from dodson.valuation.reserves import Valuation, by_product
from dodson.vocabulary import PRODUCTS

# In the order in which the new assumptions replace the old.
_ASSUMPTION_STEPS = {
    "mortality_change": ("mortality",),
    "interest_change": ("interest", "interest_set_on"),
    "inflation_change": ("inflation", "published_inflation", "prices_set_on"),
}
STEPS = (
    *("opening", "unwinding", "expected_cash_flow", "new_business", "exits", "data_changes", "surplus"),
    *(*_ASSUMPTION_STEPS, "other_assumptions", "floor", "residual", "closing"),
)


def movement_steps(old: Valuation, new: Valuation) -> pd.DataFrame:
    """The computed steps from `old` to `new`, by product."""
    was, now = old.contracts.book, new.contracts.book
    old_basis = old.basis.changed(interest_set_on=old.as_of, prices_set_on=old.as_of)
    stays, stayed = (
        a.rows["policy_id"].isin(b.rows["policy_id"]).to_numpy() for a, b in ((was, now), (now, was))
    )
    written = ~stayed & (now.issue >= end_of(old.as_of))

    def before(amounts: Floats) -> Floats:
        return by_product(was, amounts * was.count)

    def after(amounts: Floats) -> Floats:
        return by_product(now, amounts * now.count)

    unwinding, cash_flow, expected, rolled = _roll_forward(old, old_basis, new.as_of)
    rolled_as_issued = _later_value(replace(old.contracts, allotted=None), old_basis, new.as_of)
    as_issued, allotted, *revised = _restated(old, old_basis, new)
    steps = {
        "unwinding": before(unwinding),
        "expected_cash_flow": before(cash_flow),
        "new_business": after(as_issued * written),
        "exits": before(rolled * stays - expected),
        "data_changes": after(as_issued * ~written) - before(rolled_as_issued * stays),
        "surplus": after(allotted - as_issued) - before((rolled - rolled_as_issued) * stays),
    }
    for name, value in zip([*_ASSUMPTION_STEPS, "other_assumptions"], revised, strict=True):
        steps[name], allotted = after(value - allotted), value
    steps["floor"] = after(new.reserve - new.unfloored) - before(old.reserve - old.unfloored)
    present = np.union1d(was.terms.product, now.terms.product)
    rows = [
        (PRODUCTS[product], name, amounts[product]) for product in present for name, amounts in steps.items()
    ]
    return pd.DataFrame(rows, columns=["product", "step", "amount"])


def with_balances(
    steps: pd.DataFrame, opening: Mapping[str, float], closing: Mapping[str, float]
) -> pd.DataFrame:
    """A whole book's steps in cents, between the reserves that were reported, with the residual."""
    rows = []
    for product, own in steps.groupby("product"):
        amounts = dict(zip(own["step"], to_cents(own["amount"].to_numpy()), strict=True))
        amounts["opening"], end = opening.get(str(product), 0.0), closing.get(str(product), 0.0)
        amounts |= {"residual": end - sum(amounts.values()), "closing": end}
        rows += [(product, order, name, amounts[name]) for order, name in enumerate(STEPS, 1)]
    return pd.DataFrame(rows, columns=["product", "step_order", "step", "amount"])


def _roll_forward(old: Valuation, basis: Basis, as_of: date) -> tuple[Floats, Floats, Floats, Floats]:
    """Each old policy's interest, expected cash flow, expected reserve, and reserve if it stays."""
    book, projection = old.contracts.current, old.projection
    rolled = _later_value(old.contracts, basis, as_of)
    if not len(book):
        return rolled, rolled, rolled, rolled
    account = old.contracts.allotted.account if old.contracts.allotted else np.zeros(len(book))
    start, end = projection.model.position, book.position(as_of, projection.model.assumptions.monthly)
    outlook = projection.outlook(end)
    value, paid = old.unfloored - account, old.net_outgo(outlook.paid)
    discount = basis.interest.discount(start.now[start.entry], end.duration - start.duration)
    running = _running(old.contracts, as_of)
    accumulated = np.nan_to_num((value - old.net_outgo(outlook.value)) / discount) * running
    # With two lives, the reserve also depends on which of them survives.
    surviving = np.where(
        book.terms.second_age >= 0, accumulated, outlook.in_force * (rolled - account * running)
    )
    return accumulated + paid - value, -paid - account * ~running, surviving + account * running, rolled


def _running(contracts: Contracts, as_of: date) -> Bools:
    position = contracts.current.position(as_of)
    return np.asarray(position.year[position.entry] < contracts.current.terms.end)


def _later_value(contracts: Contracts, basis: Basis, as_of: date) -> Floats:
    """Zero for a policy that will have ended, by its term or by the table's last age."""
    running, values = _running(contracts, as_of), np.zeros(len(contracts.book))
    values[running] = Valuation(replace(contracts, strict=False).take(running), basis, as_of).unfloored
    return np.nan_to_num(values)


def _restated(old: Valuation, basis: Basis, new: Valuation) -> list[Floats]:
    """The new book on the old assumptions, without and with surplus; then as each new one is brought in."""
    charge = old.contracts.surrender_charge
    contracts = replace(new.contracts, pricing=old.contracts.pricing, surrender_charge=charge, strict=False)
    chain = [
        Valuation(each, basis, new.as_of).unfloored for each in (replace(contracts, allotted=None), contracts)
    ]
    for attributes in _ASSUMPTION_STEPS.values():
        pricing, basis = (
            each.changed(**{key: getattr(source, key) for key in attributes})
            for each, source in ((contracts.pricing, new.contracts.pricing), (basis, new.basis))
        )
        contracts = replace(contracts, pricing=pricing)
        chain.append(Valuation(contracts, basis, new.as_of).unfloored)
    chain.append(new.unfloored)
    # A policy that the old assumptions cannot value enters at its first value on newer ones.
    for place in reversed(range(len(chain) - 1)):
        chain[place] = np.where(np.isnan(chain[place]), chain[place + 1], chain[place])
    return chain
