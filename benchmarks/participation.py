"""Settlements and surplus against the reserve benchmark, and the stochastic study against plain numpy."""

import tracemalloc
from datetime import date

import numpy as np
import pandas as pd

import dodson
from benchmarks import books
from benchmarks.harness import Result, at_least, at_most, best_time
from dodson._arrays import coded
from dodson.config.root import Config
from dodson.config.section import parse
from dodson.config.studies import StudyConfig
from dodson.inputs import Inputs
from dodson.participation.studies import SLICE, Study
from dodson.portfolio import Portfolio
from dodson.vocabulary import ENDOWMENT, FIRST_SCHEME, PARTICIPATIONS, PRODUCTS, SURPLUS_SCHEMES

GUARANTEED = 0.03
STUDY = parse(
    StudyConfig,
    {"basis": "", "age": 30, "term": 20, "sum_assured": 20_000, "paths": 100_000, "equity": 1e6}
    | {"volatility": 0.1, "drift": 0.07, "risk_free": 0.04},
)


def run() -> list[Result]:
    return [*_books(), *_study()]


def _books() -> list[Result]:
    rows, rng = books.assurance_rows(), np.random.default_rng(1)
    settling = rows.assign(participation=coded(np.ones(len(rows), np.int8), PARTICIPATIONS))
    sharing = rows.assign(
        product=coded(np.full(len(rows), ENDOWMENT, np.int8), PRODUCTS),
        participation=coded(FIRST_SCHEME + rng.integers(0, 4, len(rows), dtype=np.int8), PARTICIPATIONS),
    )
    book = {"source": "policies", "pricing": "pricing", "surplus": {"returns": "fund"}}
    book["age_basis"] = "last-birthday"
    book["settlement"] = {"returns": "fund", "table": "actual", "statements": False}
    settings = {
        "as_of": books.AS_OF,
        "books": {"life": book},
        "sources": {"fund": {"kind": "returns", "files": "*"}},
    }
    config = parse(
        Config, settings | {"bases": {"pricing": {"table": "technical", "interest": books.INTEREST}}}
    )
    fund = pd.DataFrame({"year": range(1990, 2026), "rate": rng.normal(0.07, 0.03, 36)})
    tables = {"technical": dodson.standard_ultimate(), "actual": books.generational_table()}

    def portfolio(policies):
        return Portfolio("life", Inputs(config, {"policies": policies, "fund": fund}, tables))

    work = {
        "Settlements": lambda: portfolio(settling).settlement().policies(),
        "Surplus, a quarter under each scheme": lambda: portfolio(sharing).surplus.policies(),
    }
    return [
        at_most(
            f"{name}, 1,000,000 policies",
            best_time(each) / books.generational_reserve_seconds(),
            "× the reserves",
            5,
        )
        for name, each in work.items()
    ]


def _study() -> list[Result]:
    study = Study(STUDY, dodson.Basis(dodson.standard_ultimate(), GUARANTEED), date.today().year)
    tracemalloc.start()
    found = study.comparison()[["net_present_value", "shortfall_probability"]]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    drawn = [
        study.paths.draw(start, min(start + SLICE, STUDY.paths)) for start in range(0, STUDY.paths, SLICE)
    ]
    np.testing.assert_allclose(found, _with_numpy(study, *np.concatenate(drawn, axis=2)[:2]), rtol=1e-8)
    ratio = best_time(lambda: _with_numpy(study, *_drawn_by_numpy(study.paths.q)), 3) / best_time(
        study.comparison, 10
    )
    return [
        at_least("100,000 paths × 20 years × 4 schemes", ratio, "× plain numpy", 3),
        at_most("Its arrays at their peak", peak / 1e9, "GB", 1),
    ]


def _drawn_by_numpy(q: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    random, deaths = np.random.default_rng(0), np.zeros((20, STUDY.paths))
    lives = np.full(STUDY.paths, STUDY.policies)
    for t in range(20):
        deaths[t] = died = random.binomial(lives, q[t])
        lives -= died
    return random.standard_normal((20, STUDY.paths)), deaths


def _with_numpy(study: Study, shocks: np.ndarray, deaths: np.ndarray) -> list[tuple[float, float]]:
    """The same study with arrays over all paths. It is checked on Dodson's draws, and timed on numpy's."""
    growth = np.exp(0.1 * shocks - 0.005)
    return [
        (
            _follow(scheme, growth, deaths, study.paths.q, 0.04)[0],
            _follow(scheme, growth, deaths, study.paths.q, 0.07)[1],
        )
        for scheme in SURPLUS_SCHEMES
    ]


def _follow(
    scheme: str, growth: np.ndarray, deaths: np.ndarray, q: np.ndarray, rate: float
) -> tuple[float, float]:
    d = np.append(1, np.cumprod((1 - q) / (1 + GUARANTEED)))
    n = np.append(0, d[:-1].cumsum())
    annuity = ((n[None, :] - n[:, None]) / d[:, None]).clip(0)  # [t, end]
    cover = 1 - annuity * GUARANTEED / (1 + GUARANTEED)
    premium = STUDY.sum_assured * cover[0, 20] / annuity[0, 20]
    lives, assets, assured, paying = (
        np.full(STUDY.paths, 1.0 * x) for x in (STUDY.policies, STUDY.equity, STUDY.sum_assured, premium)
    )
    account, reserve, liability, value = np.zeros((4, STUDY.paths))
    end = np.full(STUDY.paths, 20) if scheme == "shortening" else 20
    short = np.zeros(STUDY.paths, bool)
    for t in range(1, 21):
        running, cash = lives > 0, 0.0
        buffer = (assets - liability - STUDY.equity) / np.where(liability > 0, liability, np.inf)
        credited = np.maximum(GUARANTEED, 0.9 * (buffer - 0.1))
        died, income = deaths[t - 1] * running, lives * paying
        surplus = reserve.clip(0) * (credited - GUARANTEED) * lives / np.maximum(lives - died, 1)
        lives, paid = lives - died, died * assured
        if scheme == "bonus":
            assured = assured + surplus / cover[t, 20]
        elif scheme == "premium_reduction":
            cash = (surplus - paying * annuity[t, 20]).clip(0)
            paying = (paying - surplus / annuity[t, 20]).clip(0) if t < 20 else paying
        else:
            account = account * (1 + credited) + surplus
        while scheme == "shortening":
            step = np.diff(STUDY.sum_assured * cover[t] - premium * annuity[t])[end - 1] * -1
            sooner = (end > t) & (step <= account)
            if not sooner.any():
                break
            account, end = account - step * sooner, end - sooner
        reserve = assured * cover[t, end] - paying * annuity[t, end]
        paid, liability = paid + lives * cash, lives * (reserve + account)
        assets = (assets + income) * growth[t - 1] * (1 + rate) - paid
        short |= running & (assets < liability)
        matures = running & (end == t)
        paid = paid + matures * (liability + (assets - liability - STUDY.equity).clip(0))
        value += (paid / (1 + rate) - income) / (1 + rate) ** (t - 1)
        lives = lives * ~matures
    return value.mean() / STUDY.policies, short.mean()
