"""IFRS 17's roll-forward over a year, against the capital calculation on the same book."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import tomlkit

import dodson
from benchmarks import books, plans
from benchmarks.capital import BEST_ESTIMATE
from benchmarks.harness import Result, at_most, best_times
from benchmarks.runs import DODSON, call, timed_run
from dodson.capital.regime import regime_at
from dodson.capital.stresses import Stressed
from dodson.config.hints import Hints
from dodson.config.root import Config
from dodson.config.solvency import SolvencyConfig
from dodson.inputs import Inputs
from dodson.portfolio import Portfolio
from dodson.readers import read_file
from dodson.readers.files import read_in_context
from dodson.vocabulary import STATUSES
from tests.ifrs17.in_memory import rolled

OPENING_DATE = date(2024, 12, 31)
EXAMPLE = Path(__file__).parents[1] / "tests" / "ifrs17" / "admin"
_EXPENSES = BEST_ESTIMATE["expenses"] | {"base_date": OPENING_DATE}
PLAIN = {
    "as_of": books.AS_OF,
    "sources": {
        "extract": {"kind": "policies", "files": "book.csv"},
        "opening": {"kind": "ifrs17_opening", "files": "opening.csv"},
    },
    "tables": {"sult": {"law": "makeham", "a": 0.00022, "b": 2.7e-6, "c": 1.124}},
    "bases": {
        "pricing": {"table": "sult", "interest": books.INTEREST},
        "best": {"table": "sult", "interest": 0.035, **BEST_ESTIMATE, "expenses": _EXPENSES},
    },
    "books": {
        "life": {"source": "extract", "pricing": "pricing", "valuation": "best", "surrender_charge": 0.05}
    },
}


def run() -> Iterator[Result]:
    rows, opening = _plain_rows()
    config = Config.model_validate(PLAIN | {"ifrs17": {"basis": "best"}})
    plain = Inputs(config, {"extract": rows, "opening": opening}, {"sult": dodson.standard_ultimate()})
    yield from _calculations("A million term and endowment policies, year by year", plain)
    yield from _whole_runs(rows, opening)
    yield from _calculations("A million with plans, segments and currencies, month by month", _admin())


def _plain_rows() -> tuple[pd.DataFrame, pd.DataFrame]:
    """One in twenty leaves in 2025. Each cohort has its own rate, and a fifth are onerous."""
    rows, rng = books.assurance_rows(), np.random.default_rng(1)
    rows["premium"] = (1.2 * books.premiums_and_reserves(rows, books.flat_basis())[0] + 80).round(2)
    rows["issue_date"] += pd.to_timedelta(rng.integers(0, 365, len(rows)), "D")
    leaves = rng.random(len(rows)) < 0.05
    rows["status"] = pd.Categorical.from_codes(2 * leaves, pd.Index(STATUSES))
    rows["exit_date"] = pd.Series(pd.Timestamp(books.AS_OF), rows.index, "M8[s]").where(leaves)
    older = rows[rows["issue_date"] <= pd.Timestamp(OPENING_DATE)]
    groups = pd.DataFrame({"portfolio": older["product"].astype(str), "cohort": older["issue_date"].dt.year})
    groups = groups.drop_duplicates().assign(date=OPENING_DATE)
    onerous = groups["cohort"] % 5 == 0
    groups = groups.assign(
        unamortised_acquisition=0,
        csm=1e6 * ~onerous,
        loss_component=1e5 * onerous,
        locked_in_rate=groups["cohort"] % 30 / 500,
    )
    with TemporaryDirectory() as folder:
        file = Path(folder, "opening.csv")
        groups.to_csv(file, index=False)
        return rows, read_file(file, "ifrs17_opening", Hints()).rows.assign(source_file=file.name)


def _admin() -> Inputs:
    """With those that have left. One extract serves both dates."""
    _, _, tables = plans.admin_case()
    text = (plans.ADMIN_CASE / "dodson.toml").read_text(encoding="utf-8").replace('["statutory"]', '["best"]')
    config = Config.model_validate(
        tomlkit.parse(text + (EXAMPLE / "ifrs17.toml").read_text(encoding="utf-8")).unwrap()
    )
    source = config.sources["extract"]
    rows = read_in_context(plans.EXTRACT, "policies", source, None, config.policy_context("extract")).rows
    rows = rows.take(np.resize(np.arange(len(rows)), books.POLICIES)).reset_index(drop=True)
    rows["policy_id"] = pd.Series(np.arange(len(rows))).astype("str")
    opening = read_file(EXAMPLE / "opening.csv", "ifrs17_opening", Hints()).rows.assign(
        source_file="opening.csv"
    )
    return Inputs(config, {"extract": rows, "opening": opening}, tables)


def _valued(inputs: Inputs) -> Portfolio:
    portfolio = Portfolio("life", inputs)
    _ = portfolio.valuation("best").reserve
    return portfolio


def _calculations(title: str, inputs: Inputs) -> Iterator[Result]:
    """Both start from books that are valued, as they are for the reserves and their movements."""
    opening = rolled(
        _valued(replace(inputs, config=inputs.config.model_copy(update={"as_of": OPENING_DATE})))
    )
    closing = _valued(inputs)

    def capital(with_ifrs17: bool = False) -> None:
        stressed = Stressed(
            closing.valuation("best"), regime_at(books.AS_OF, {}), SolvencyConfig(basis="best")
        )
        if with_ifrs17:
            rolled(closing, opening, stressed)
        stressed.policies(), stressed.totals(), stressed.run_off(), stressed.cash_flows()

    of_capital, both, alone = best_times(
        [capital, lambda: capital(True), lambda: rolled(closing, opening)], 2
    )
    yield Result(f"{title}: the capital", of_capital, "s")
    yield at_most("  What IFRS 17 adds to it", both / of_capital - 1, "× that time", 1)
    yield at_most("  IFRS 17 without it", alone / of_capital, "× that time", 1)


def _whole_runs(rows: pd.DataFrame, opening: pd.DataFrame) -> Iterator[Result]:
    """The second year end, with the defaults on."""
    solvency, ifrs17 = ({name: {"basis": "best"}} for name in ("solvency", "ifrs17"))
    sections = {"neither": {}, "solvency": solvency, "both": solvency | ifrs17, "ifrs17": ifrs17}
    times: dict[str, list[float]] = {name: [] for name in sections}
    with TemporaryDirectory() as folder:
        root = Path(folder)
        inbox = root / "inbox"
        inbox.mkdir()
        rows.to_csv(inbox / "book.csv", index=False)
        opening.drop(columns=["source_file", "source_line"]).to_csv(inbox / "opening.csv", index=False)
        (root / "dodson.toml").write_text(tomlkit.dumps(PLAIN | sections["ifrs17"]))
        timed_run(root, "--as-of", str(OPENING_DATE))
        call(root, DODSON, "close", str(OPENING_DATE), "--by", "Benchmark")
        for name in [*sections] * 3:
            (root / "dodson.toml").write_text(tomlkit.dumps(PLAIN | sections[name]))
            times[name].append(timed_run(root, "--force").seconds)
    neither, with_capital, both, alone = map(min, times.values())
    of_capital = with_capital - neither
    yield Result(f"  What the capital adds to a whole run of {neither:.1f} s", of_capital, "s")
    yield at_most("  What IFRS 17 adds to that run", (both - with_capital) / of_capital, "× that time", 1)
    yield at_most("  What it adds to a run without capital", (alone - neither) / of_capital, "× that time", 1)
