"""The valuation kernels against heavylight, a bare commutation lookup, and lifelib."""

import time
from pathlib import Path

import heavylight
import lifelib
import modelx
import numpy as np
import pandas as pd

import dodson
from benchmarks import books, plans
from benchmarks.harness import Result, at_least, best_time
from dodson.config.root import parse_config
from dodson.inputs import Inputs
from dodson.portfolio import Portfolio
from dodson.readers import read_file
from dodson.tables.configured import table_from_config

CHUNK = 20_000
LIFELIB_MODEL = Path(lifelib.__file__).parent / "libraries" / "basiclife" / "BasicTerm_ME"
LIFELIB_CONFIG = Path(__file__).parents[1] / "docs/methods/basic_term.toml"


class Assurance(heavylight.Model):
    """One pass over the policy years gives the values at issue, and the part that is still to come."""

    def q(self, t):
        return self.rates[self.age + t] * self.covered(t)

    def covered(self, t):
        return t < self.term

    def alive(self, t):
        return np.ones(len(self.age)) if t == 0 else self.alive(t - 1) - self.deaths(t - 1)

    def deaths(self, t):
        return self.alive(t) * self.q(t)

    def pv_premium(self, t):
        return self.alive(t) * self.covered(t) * self.v**t

    def pv_benefit(self, t):
        return (self.deaths(t) + self.alive(t + 1) * (self.matures == t + 1)) * self.v ** (t + 1)

    def results(self):
        benefits, annuity, later_benefits, later_annuity, now = np.zeros((5, len(self.age)))
        for t in range(int(self.term.max())):
            later = t >= self.duration
            benefits += self.pv_benefit(t)
            annuity += self.pv_premium(t)
            later_benefits += self.pv_benefit(t) * later
            later_annuity += self.pv_premium(t) * later
            now += self.pv_premium(t) * (t == self.duration)
        premium = benefits / annuity
        return premium, (later_benefits - premium * later_annuity) / now


def run() -> list[Result]:
    return [*_assurances(), *_basic_term(), *plans.run()]


def _assurances() -> list[Result]:
    rows, basis = books.assurance_rows(), books.flat_basis()
    q = dodson.standard_ultimate().surface(None).q[0]
    age, term = rows["issue_age"].to_numpy(int), rows["term"].to_numpy(int)
    amount = rows["sum_assured"].to_numpy()
    duration = books.AS_OF.year + 1 - rows["issue_date"].dt.year.to_numpy()
    endowment, v = (rows["product"] == "endowment").to_numpy(), 1 / (1 + books.INTEREST)

    def with_heavylight():
        columns = {"age": age, "term": term, "duration": duration, "matures": term * endowment}
        parts = []
        for start in range(0, len(rows), CHUNK):
            model = Assurance(
                rates=q, v=v, **{name: each[start : start + CHUNK] for name, each in columns.items()}
            )
            parts.append(model.results())
            # The model refers to itself, so its caches would otherwise wait for the garbage collector.
            vars(model).clear()
        return np.hstack(parts) * amount

    def by_lookup():
        d = np.append(1, np.cumprod((1 - q) * v))[:-1]
        n, m = d[::-1].cumsum()[::-1], (d * q * v)[::-1].cumsum()[::-1]
        end, now = age + term, age + duration
        closing, last = endowment * d[end] - m[end], n[end]
        premium = amount * (m[age] + closing) / (n[age] - last)
        return premium, (amount * (m[now] + closing) - premium * (n[now] - last)) / d[now]

    def with_dodson():
        return books.premiums_and_reserves(rows, basis)

    for other in (with_heavylight, by_lookup):
        np.testing.assert_allclose(with_dodson(), other(), rtol=1e-9, atol=1e-6)
    _check_generational(rows.head(200))
    peer = best_time(with_heavylight, 3)
    flat = best_time(with_dodson, 15)
    lookup = best_time(by_lookup)
    generational = books.generational_reserve_seconds()
    return [
        Result("heavylight, flat rate", len(rows) / peer / 1e6, "million policies a second"),
        at_least("Dodson, flat rate", peer / flat, "× heavylight", 12),
        Result("Bare numpy commutation lookup", peer / lookup, "× heavylight"),
        at_least(
            "Dodson, generational table and spot curve", peer / generational, "× heavylight's flat rate", 3
        ),
    ]


def _check_generational(rows: pd.DataFrame) -> None:
    basis, table = books.generational_basis(), books.generational_table()
    factors = np.array([1, *((1 + rate) ** -term for term, rate in basis.interest.rates.items())])

    def values(row, done):
        q = np.array(
            [
                table.q(int(row.issue_age) + t, year=row.issue_date.year + t)
                for t in range(done, int(row.term))
            ]
        )
        alive = np.append(1, np.cumprod(1 - q))
        maturity = (row.product == "endowment") * alive[-1] * factors[len(q)]
        deaths = -np.diff(alive) @ factors[1 : len(q) + 1]
        return row.sum_assured * (deaths + maturity), alive[:-1] @ factors[: len(q)]

    expected = []
    for row in rows.itertuples():
        premium = np.divide(*values(row, 0))
        benefits, annuity = values(row, books.AS_OF.year + 1 - row.issue_date.year)
        expected.append((premium, benefits - premium * annuity))
    np.testing.assert_allclose(
        books.premiums_and_reserves(rows, basis), np.transpose(expected), rtol=1e-9, atol=1e-6
    )


def _basic_term() -> list[Result]:
    config = parse_config(LIFELIB_CONFIG.read_bytes())
    sources = {
        name: read_file(LIFELIB_MODEL / source.files, source.kind, source).rows
        for name, source in config.sources.items()
    }
    tables = {
        name: table_from_config(name, table, sources, (2000, 2000)).table
        for name, table in config.tables.items()
    }

    def with_dodson():
        return Portfolio("term", Inputs(config, sources, tables)).valuation("best_estimate")

    projection, times = modelx.read_model(LIFELIB_MODEL).Projection, []
    for _ in range(3):
        projection.clear_all()
        start = time.perf_counter()
        expected = projection.result_pv()
        times.append(time.perf_counter() - start)
    found = (
        with_dodson()
        .reserves()
        .set_index("policy_id")["reserve"]
        .reindex(expected.index.astype(str), fill_value=0.0)
    )
    np.testing.assert_allclose(-found, expected["PV Net Cashflow"], rtol=1e-9, atol=1e-5)
    # result_pv() gives present values alone. The table of reserves also prices each policy.
    values, priced = (
        min(times) / best_time(work, 15)
        for work in (lambda: with_dodson().reserve, lambda: with_dodson().reserves())
    )
    return [
        at_least(
            f"BasicTerm_ME's present values (lifelib takes {min(times):.2f} s)", values, "× lifelib", 60
        ),
        Result("The same, with net and gross premiums too", priced, "× lifelib"),
    ]
