"""Exact ruin against the reserve benchmark, and group pricing against an optimiser called for each group."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar
from scipy.special import betainc

from benchmarks.books import AS_OF, assurance_rows, generational_basis, generational_reserve_seconds
from benchmarks.harness import Result, at_least, at_most, best_time
from dodson.config.risk import RuinConfig
from dodson.plans.opening import open_book
from dodson.pricing.quotes import group_quotes
from dodson.risk.book import BookRisk, deaths_of
from dodson.valuation.priced_book import Contracts
from dodson.valuation.reserves import Valuation

GROUPS = 10_000


def run() -> list[Result]:
    return _ruin() + _groups()


def _ruin() -> list[Result]:
    """From a valued book to every figure: the year's exposure, the distribution and the required size."""
    basis = generational_basis()
    valuation = Valuation(Contracts(open_book(assurance_rows(), AS_OF), basis), basis, AS_OF)

    def metrics(paths: int | None) -> pd.DataFrame:
        config = RuinConfig(loading=0.03, paths=paths)
        return BookRisk(deaths_of(valuation, config), config).metrics().set_index("method")

    found = metrics(None)
    gap = found.loc["exact", "ruin_probability"] - found.loc["simulation", "ruin_probability"]
    assert abs(gap) < 3 * found.loc["simulation", "standard_error"], found
    exact = best_time(lambda: metrics(0), 3)
    ratio = exact / generational_reserve_seconds()
    return [
        Result("Exact ruin, 1,000,000 unequal policies", exact, "s"),
        at_most("Exact ruin against generational reserves", ratio, "× the time", 10),
        Result("Ruin by all three methods, 1,000,000 policies", best_time(lambda: metrics(None), 1), "s"),
    ]


def _groups() -> list[Result]:
    rng = np.random.default_rng(0)
    low = rng.uniform(0.0005, 0.004, GROUPS)
    groups = pd.DataFrame(
        {
            "group_id": np.arange(GROUPS).astype(str),
            "lives": rng.integers(50, 5_000, GROUPS),
            "benefit": 100_000.0,
            "interest": 0.05,
            "claim_expense": 0.01,
            "premium_expense": 0.05,
            "underwriting_cost": rng.uniform(0.00001, 0.0003, GROUPS),
            "risk_aversion": rng.uniform(0.05, 2, GROUPS),
            "q_low": low,
            "q_high": low + rng.uniform(0.002, 0.05, GROUPS),
            "beta_a": rng.uniform(1, 4, GROUPS),
            "beta_b": rng.uniform(1, 8, GROUPS),
        }
    )
    profits: list[float] = []

    def one_by_one() -> None:
        profits[:] = map(_best_profit, groups.itertuples())

    slow, fast = best_time(one_by_one, 1), best_time(lambda: group_quotes(groups))
    gain = group_quotes(groups)["expected_profit"].to_numpy() - profits
    # The optimiser is local, so now and then it stops short.
    assert gain.min() > -0.005 and (gain < 0.01 + 1e-6 * np.array(profits)).mean() > 0.99
    ratio = slow / fast
    return [
        Result("Group quotes, 10,000 groups", fast, "s"),
        at_least("Group quotes against scipy for each group", ratio, "× faster", 10),
    ]


def _best_profit(group: Any) -> float:
    """Brent's bounded search, with and without underwriting, on a profit in closed form."""
    low, width, a, b = group.q_low, group.q_high - group.q_low, group.beta_a, group.beta_b
    value = group.benefit / (1 + group.interest)
    claim = (1 + group.claim_expense) * value

    def loss(start: float, underwrite: bool) -> float:
        q = low + width * start
        income = value * q * (1 + group.risk_aversion * (1 - q)) * (1 - group.premium_expense)
        end = min(max((income / claim - low) / width, start), 1.0) if underwrite else 1.0
        staying_out = betainc(a, b, start)
        insured = betainc(a, b, end) - staying_out
        deaths = low * insured + width * a / (a + b) * (betainc(a + 1, b, end) - betainc(a + 1, b, start))
        screening = underwrite * group.underwriting_cost * group.benefit * (1 - staying_out)
        return float(claim * deaths + screening - income * insured)

    losses = [minimize_scalar(loss, bounds=(0, 1), args=(each,)).fun for each in (False, True)]
    return float(-group.lives * min(0.0, *losses, loss(0, False), loss(0, True)))
