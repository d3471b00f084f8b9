"""The working of a net premium and of a reserve: the contract's steps, discounted and summed."""

import numpy as np
import pandas as pd

from dodson._arrays import Floats
from dodson.errors import DodsonError
from dodson.explain.working import Part, Result, money, without_zero_columns
from dodson.plans.calendar import add_months
from dodson.valuation.basis import Basis
from dodson.valuation.engine._kernel_steps import STEP
from dodson.valuation.engine._kernel_values import Sums
from dodson.valuation.interest import FlatRate
from dodson.valuation.priced_book import Contracts
from dodson.valuation.projection import Projection
from dodson.valuation.reserves import Valuation
from dodson.vocabulary import PRODUCTS

_RATES = ("t", "q", "second q", "in force", "v start", "v claim", "v end", "PV of 1 a year")
_BENEFITS = {"death": "deaths", "advance": "in advance", "arrears": "in arrears", "maturity": "maturity"}
_LEGEND = (
    "t is the years until the row's start, 'in force' the chance of reaching it, and q the policy year's "
    "death rate. Payments are expected amounts. Premiums, expenses and annuities in advance take 'v start'; "
    "deaths 'v claim' if it is shown; the rest 'v end'."
)
_BY_YEAR = "Payments fall within the year, each discounted from its own date: --steps lists them all."


def premium_working(contracts: Contracts, every_step: bool) -> Part:
    steps, count = _steps(contracts.at_issue), float(contracts.book.count[0])
    value = _sums(steps, discounted=True)
    amounts: dict[str, Floats] = {name: steps[key].to_numpy() * count for key, name in _BENEFITS.items()}
    amounts |= {"PV benefits": value.benefits * count, "PV of 1 a year": value.premiums}
    table, notes = _laid_out(contracts.at_issue, steps, amounts, every_step)
    benefits, annuity = value.benefits.sum() * count, value.premiums.sum()
    _confirm(benefits / annuity, contracts.net_premium[0] * count, benefits)
    return Part(
        f"Net premium, at issue on basis {contracts.pricing.name!r}",
        [_assumptions(contracts, contracts.pricing), _LEGEND, *notes],
        without_zero_columns(table, *_BENEFITS.values()),
        _RATES,
        ("PV benefits", "PV of 1 a year"),
        [f"Net premium = {money(benefits)} / {annuity:.8f} = {money(benefits / annuity)}"],
    )


def reserve_working(valuation: Valuation, every_step: bool) -> Part:
    contracts, steps = valuation.contracts, _steps(valuation.projection)
    count, figures = float(contracts.book.count[0]), valuation.reserves().iloc[0].to_dict()
    paid, value = _sums(steps, discounted=False), _sums(steps, discounted=True)
    premiums, present = valuation.premium * paid.premiums, valuation.net_outgo(value) * count
    amounts = {"premiums": premiums, **{name: steps[key].to_numpy() for key, name in _BENEFITS.items()}}
    amounts["lapses"] = paid.surrenders
    costs = valuation.net_outgo(paid) + premiums - paid.benefits - paid.surrenders
    amounts["expenses"] = costs * bool(figures["pv_expenses"] or figures["pv_commission"])
    scaled = {name: amount * count for name, amount in amounts.items()}
    table, notes = _laid_out(valuation.projection, steps, scaled | {"PV net outgo": present}, every_step)
    to_come, weight = table["PV net outgo"][::-1].cumsum()[::-1], table["in force"] * table["v start"]
    table["reserve"] = to_come / weight.where(weight > 0)
    account = contracts.allotted.account[0] * count if contracts.allotted else 0.0
    _confirm(present.sum() + account, valuation.unfloored[0] * count, np.abs(present).sum())
    additions = {"surplus account": account, "floor": figures["floor_adjustment"]}
    added = "".join(f" + {name} {money(amount)}" for name, amount in additions.items() if amount)
    sum_of_parts = f"PV net outgo {money(present.sum())}{added} = " if added else ""
    return Part(
        f"Reserve on basis {valuation.basis.name!r}",
        [
            _assumptions(contracts, valuation.basis),
            *[f"It credits a premium of {figures['valuation_premium']:,.6f} a year."] * bool(premiums.any()),
            "'reserve' is what a policy in force needs at the row's start, before any account or floor.",
            *_partway(valuation),
            *notes,
        ],
        without_zero_columns(table, *amounts),
        _RATES,
        ("PV net outgo",),
        [f"Reserve = {sum_of_parts}{money(figures['reserve'])}"],
        Result("reserves", figures, valuation.basis.name),
    )


def _steps(projection: Projection) -> pd.DataFrame:
    _ = projection.values  # Refuses a policy that lacks a rate.
    return pd.DataFrame(projection.steps(), columns=STEP).astype({"year": int, "month": int})


def _sums(steps: pd.DataFrame, discounted: bool) -> Sums:
    """With a row for each step, where a book has one for each policy."""
    each = {name: steps[name].to_numpy() for name in STEP}
    start, claim, end = (each[name] if discounted else 1.0 for name in ("to_start", "to_claim", "to_end"))
    benefits = each["advance"] * start + each["death"] * claim + (each["arrears"] + each["maturity"]) * end
    return Sums(
        benefits,
        each["premium"] * start,
        each["surrender"] * end,
        each["expenses"] * start,
        each["commission"] * start,
    )


def _laid_out(
    projection: Projection, steps: pd.DataFrame, amounts: dict[str, Floats], every_step: bool
) -> tuple[pd.DataFrame, list[str]]:
    """A row for each step or each policy year, and a note if steps were gathered into years."""
    book = projection.book
    starts = add_months(book.issue, (12 * steps["year"] + steps["month"]).to_numpy())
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
        "v start": steps["to_start"],
        "v claim": steps["to_claim"],
        "v end": steps["to_end"],
    }
    table, gathered = pd.DataFrame(facts | amounts), not every_step and not steps["year"].is_unique
    if gathered:
        rules = dict.fromkeys(facts, "first") | dict.fromkeys(amounts, "sum") | {"v end": "last"}
        table = table.groupby(steps["year"].to_numpy()).agg(rules)
    if gathered or not steps["death"].any() or np.allclose(table["v claim"], table["v end"], rtol=1e-12):
        table = table.drop(columns="v claim")
    return table, [_BY_YEAR] * gathered


def _assumptions(contracts: Contracts, basis: Basis) -> str:
    table = basis.mortality.tables[PRODUCTS[contracts.book.terms.product[0]]]
    interest = (
        f"{100 * basis.interest.rate:.10g}%" if isinstance(basis.interest, FlatRate) else "by its source"
    )
    options = basis.mortality.options.model_dump(exclude_defaults=True)
    options |= basis.conventions.model_dump(exclude_defaults=True)
    cohort = " along the cohort" * basis.mortality.follows_cohorts(table)
    others = "".join(f", {key} {value}" for key, value in options.items())
    return f"Table {table.name!r}{cohort}, interest {interest}{others}."


def _partway(valuation: Valuation) -> list[str]:
    position = valuation.projection.model.position
    if position.year[0] < 0 or not (passed := float(position.fraction[0])):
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
            f"The steps sum to {summed:,.6f}, but the valuation gives {valued:,.6f}. "
            "This is a fault in Dodson: please report it."
        )
