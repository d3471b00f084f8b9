"""The book and the bases that the speed benchmarks share."""

from datetime import date
from functools import cache

import numpy as np
import pandas as pd

import dodson
from benchmarks.harness import best_time
from dodson._arrays import coded
from dodson.mortality.table import MortalityTable, Surface
from dodson.plans.opening import open_book
from dodson.valuation.priced_book import Contracts
from dodson.valuation.reserves import Valuation
from dodson.vocabulary import ACTIVE, ENDOWMENT, PRODUCTS, SEXES, TERM

AS_OF = date(2025, 12, 31)
POLICIES = 1_000_000
INTEREST = 0.04


def assurance_rows(n: int = POLICIES) -> pd.DataFrame:
    """Canonical rows of term and endowment policies, aged 20 to 60 for 5 to 30 years, at an anniversary."""
    rng = np.random.default_rng(0)
    term = rng.integers(5, 31, n)
    issue_year = AS_OF.year + 1 - rng.integers(1, term)
    return pd.DataFrame(
        {
            "policy_id": pd.Series(np.arange(n)).astype("str"),
            "product": coded(rng.choice([TERM, ENDOWMENT], n).astype(np.int8), PRODUCTS),
            "sex": coded(rng.integers(0, 2, n, dtype=np.int8), SEXES),
            "issue_date": (issue_year - 1970).astype("M8[Y]").astype("M8[s]"),
            "issue_age": rng.integers(20, 61, n).astype(float),
            "term": term.astype(float),
            "sum_assured": 1000.0 * rng.integers(10, 501, n),
        }
    )


def flat_basis() -> dodson.Basis:
    return dodson.Basis(dodson.standard_ultimate(), INTEREST)


def generational_table() -> MortalityTable:
    """The Standard Ultimate Life Table in 1990, improving by 1.5% a year."""
    q = dodson.standard_ultimate().surface(None).q
    q = np.where(q == 1, 1.0, q * 0.985 ** np.arange(170)[:, None])
    return MortalityTable.of("generational", {None: Surface(0, 1990, q, np.zeros(q.shape, int))})


def generational_basis() -> dodson.Basis:
    curve = dodson.SpotCurve({term: 0.02 + 0.0005 * term for term in range(1, 41)}, "last")
    return dodson.Basis(generational_table(), curve)


def premiums_and_reserves(rows: pd.DataFrame, basis: dodson.Basis) -> tuple[np.ndarray, np.ndarray]:
    """What a run does, from canonical columns: fill defaults, find who is in force, price and value."""
    book = open_book(rows, AS_OF)
    contracts = Contracts(book.take(book.states(AS_OF) == ACTIVE), basis)
    return contracts.net_premium, Valuation(contracts, basis, AS_OF).reserve


@cache
def generational_reserve_seconds() -> float:
    rows, basis = assurance_rows(), generational_basis()
    return best_time(lambda: premiums_and_reserves(rows, basis))
