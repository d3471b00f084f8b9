"""The working of a net premium and of a reserve: the contract's steps, discounted and summed."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from dodson._arrays import Floats
from dodson.errors import REPORT_IT, DodsonError
from dodson.explain.working import Part, Result, money, without_zero_columns
from dodson.plans._kernel_benefits import ANNUITY, KINDS, PREMIUM, REFUND, SURRENDER
from dodson.plans._kernel_schedule import AT_CLAIM, AT_END, AT_START
from dodson.plans.calendar import add_months
from dodson.valuation.basis import Basis
from dodson.valuation.engine._kernel_steps import STEP
from dodson.valuation.engine._kernel_values import Sums
from dodson.valuation.interest import FlatRate
from dodson.valuation.priced_book import Contracts
from dodson.valuation.projection import Projection
from dodson.valuation.prospective import Prospective
from dodson.valuation.reserves import Valuation
from dodson.vocabulary import PRODUCTS

_RATES = (
    *("t", "q", "second q", "in force", "after death", "v start", "v claim", "v end"),
    *("PV of 1 a year", "PV of its refunds"),
)
_LEGEND = (
    "t is the years until the row's start, 'in force' the chance of reaching it, and q the policy year's "
    "death rate. Payments are expected amounts. Premiums, expenses and annuities in advance take 'v start'; "
    "deaths, refunds and riders 'v claim' if it is shown; the rest 'v end'."
)
_AFTER_DEATH = "'after death' is the chance that a death by then has left payments to be made."
_BY_YEAR = "Payments fall within the year, each discounted from its own date: --steps lists them all."


class _Steps(NamedTuple):
    facts: pd.DataFrame
    expected: Floats
    """`[step, kind, timing]`."""

    @classmethod
    def of(cls, projection: Projection) -> "_Steps":
        _ = projection.values  # Refuses a policy that lacks a rate.
        facts, expected = projection.steps()
        return cls(pd.DataFrame(facts, columns=STEP).astype({"month": int}), expected)

    def sums(self, discounted: bool) -> Sums:
        """With a row for each step, where a book has one for each policy."""
        factors = self.facts[["to_start", "to_claim", "to_end"]].to_numpy()[:, None] if discounted else 1.0
        by_kind = (self.expected * factors).sum(axis=2)
        return Sums._make(
            by_kind[:, [kind.total == total for kind in KINDS]].sum(axis=1) for total in Sums._fields
        )

    def of_kind(self, kind: int) -> Floats:
        return np.asarray(self.expected[:, kind].sum(axis=1))

    def benefits(self) -> dict[str, Floats]:
        """By their headings."""
        found: dict[str, Floats] = {}
        for place, kind in enumerate(KINDS):
            if place == ANNUITY:
                found |= {
                    "in advance": self.expected[:, place, AT_START],
                    "in arrears": self.expected[:, place, AT_END],
                }
            elif kind.total == "benefits":
                found[kind.label] = self.of_kind(place)
        return found


def premium_working(contracts: Contracts, every_step: bool) -> Part:
    """For a policy on a pricing basis with no segments."""
    steps, weight = _Steps.of(contracts.at_issue), float(contracts.book.weight[0])
    value, paid = steps.sums(discounted=True), steps.benefits()
    amounts = {name: amount * weight for name, amount in paid.items()}
    amounts |= {"PV benefits": value.benefits * weight, "PV of 1 a year": value.premiums}
    if value.refunds.any():
        amounts["PV of its refunds"] = value.refunds
    table, notes = _laid_out(contracts.at_issue, steps, amounts, every_step)
    benefits = value.benefits.sum() * weight
    annuity, refunds = value.premiums.sum(), value.refunds.sum()
    _confirm(benefits / (annuity - refunds), contracts.net_premium[0] * weight, benefits)
    divisor = f"({annuity:.8f} − {refunds:.8f})" if refunds else f"{annuity:.8f}"
    return Part(
        f"Net premium, at issue on basis {contracts.pricing.name!r}",
        [_assumptions(contracts, contracts.pricing), _LEGEND, *notes],
        without_zero_columns(table, *paid),
        _RATES,
        tuple(name for name in amounts if name.startswith("PV")),
        [f"Net premium = {money(benefits)} / {divisor} = {money(benefits / (annuity - refunds))}"],
    )


def reserve_working(whole: Valuation, every_step: bool) -> Part:
    ((_, valuation),) = whole.parts
    contracts, steps = valuation.contracts, _Steps.of(valuation.projection)
    weight, figures = float(contracts.book.weight[0]), whole.reserves().iloc[0].to_dict()
    paid, value = steps.sums(discounted=False), steps.sums(discounted=True)
    premiums, present = valuation.premium * steps.of_kind(PREMIUM), valuation.net_outgo(value) * weight
    amounts = {"premiums": premiums, **steps.benefits(), "refunds": valuation.premium * steps.of_kind(REFUND)}
    amounts["lapses"] = steps.of_kind(SURRENDER)
    amounts["expenses"] = valuation.costs(paid) + valuation.premium * paid.commission
    scaled = {name: amount * weight for name, amount in amounts.items()}
    table, notes = _laid_out(valuation.projection, steps, scaled | {"PV net outgo": present}, every_step)
    # After a death the payments go on, so what is to come is no longer all for those in force.
    if not contracts.book.terms.certain_until[0]:
        to_come, reached = table["PV net outgo"][::-1].cumsum()[::-1], table["in force"] * table["v start"]
        table["reserve"] = to_come / reached.where(reached > 0)
        notes.insert(
            0, "'reserve' is what a policy in force needs at the row's start, before any account or floor."
        )
    account = valuation.account[0] * weight
    _confirm(present.sum() + account, valuation.unfloored[0] * weight, np.abs(present).sum())
    additions = {"surplus account": account, "floor": figures["floor_adjustment"]}
    added = "".join(f" + {name} {money(amount)}" for name, amount in additions.items() if amount)
    sum_of_parts = f"PV net outgo {money(present.sum())}{added} = " if added else ""
    conclusion = [f"Reserve = {sum_of_parts}{money(figures['reserve'])}"]
    if share := contracts.book.number("reinsured")[0]:
        conclusion.append(f"Ceded = {share:g} × that = {money(figures['reserve_ceded'])}")
    opening = [_assumptions(contracts, valuation.basis)]
    if premiums.any() or paid.refunds.any():
        opening.append(_credited(valuation, figures["valuation_premium"]))
    return Part(
        f"Reserve on basis {valuation.basis.name!r}",
        [*opening, *_partway(valuation), *notes],
        without_zero_columns(table, *amounts),
        _RATES,
        ("PV net outgo",),
        conclusion,
        Result("reserves", figures, valuation.basis.name),
    )


def _credited(valuation: Prospective, premium: float) -> str:
    cut = valuation.projection.book.terms.first_year_cut[0]
    first = f", but {premium * (1 - cut):,.6f} in the first" if cut else ""
    return f"It credits a premium of {premium:,.6f} a year{first}."


def _laid_out(
    projection: Projection, listed: _Steps, amounts: dict[str, Floats], every_step: bool
) -> tuple[pd.DataFrame, list[str]]:
    """A row for each step or each policy year, and a note if steps were gathered into years."""
    book, steps = projection.book, listed.facts.assign(year=listed.facts["month"] // 12)
    starts, outlasts = add_months(book.issue, steps["month"].to_numpy()), bool(book.terms.certain_until[0])
    if projection.as_of is not None:
        starts = np.maximum(starts, np.datetime64(projection.as_of) + np.timedelta64(1, "D"))
    facts = {
        "year": steps["year"] + 1,
        "from": starts.astype(str),
        "t": steps["time"],
        "age": steps["year"] + int(book.terms.age[0]),
        "q": steps["q"],
        **({"second q": steps["second_q"]} if book.terms.second_age[0] >= 0 else {}),
        "in force": steps["in_force"],
        **({"after death": steps["bereaved"]} if outlasts else {}),
        "v start": steps["to_start"],
        "v claim": steps["to_claim"],
        "v end": steps["to_end"],
    }
    table, gathered = pd.DataFrame(facts | amounts), not every_step and not steps["year"].is_unique
    if gathered:
        rules = dict.fromkeys(facts, "first") | dict.fromkeys(amounts, "sum") | {"v end": "last"}
        table = table.groupby(steps["year"].to_numpy()).agg(rules)
    if (
        gathered
        or not listed.expected[..., AT_CLAIM].any()
        or np.allclose(table["v claim"], table["v end"], rtol=1e-12)
    ):
        table = table.drop(columns="v claim")
    notes = []
    if outlasts:
        notes.append(_AFTER_DEATH)
    if gathered:
        notes.append(_BY_YEAR)
    return table, notes


def _assumptions(contracts: Contracts, basis: Basis) -> str:
    mortality = basis.mortality
    later = mortality.in_payment if contracts.book.pays_annuity[0] else None
    table = mortality.tables.get(PRODUCTS[contracts.book.terms.product[0]], later)
    interest = (
        f"{100 * basis.interest.rate:.10g}%" if isinstance(basis.interest, FlatRate) else "by its source"
    )
    options = basis.mortality.options.model_dump(exclude_defaults=True)
    options |= basis.conventions.model_dump(exclude_defaults=True)
    if table is None:
        return f"No table is needed. Interest {interest}."
    cohort = " along the cohort" if mortality.follows_cohorts(table) else ""
    in_payment = f", then {later.name!r} in payment" if later else ""
    others = "".join(f", {key} {value}" for key, value in options.items())
    return f"Table {table.name!r}{cohort}{in_payment}, interest {interest}{others}."


def _partway(valuation: Prospective) -> list[str]:
    position = valuation.projection.model.position
    passed = float(position.fraction[0])
    if position.year[0] < 0 or not passed:
        return []
    uniform = valuation.basis.conventions.within_year == "uniform"
    rest = "(1 − q) / (1 − s·q)" if uniform else "(1 − q)^(1 − s)"
    return [
        f"s = {passed:.8f} of the running policy year has passed. The rest is survived with chance {rest}."
    ]


def _confirm(summed: float, valued: float, scale: float) -> None:
    """The valuation may take a faster path than these steps, but never a different one."""
    if not abs(summed - valued) <= 1e-11 * scale + 1e-6:
        raise DodsonError(
            f"The steps sum to {summed:,.6f}, but the valuation gives {valued:,.6f}. {REPORT_IT}."
        )
