"""An insurer's own book, with its plans, segments and currencies, against plain endowments."""

from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import books
from benchmarks.harness import Result, at_most, best_times
from dodson.config.root import parse_config
from dodson.inputs import Inputs
from dodson.portfolio import Portfolio
from dodson.readers.files import read_in_context
from dodson.tables.configured import table_from_config

ADMIN_CASE = Path(__file__).parents[1] / "tests" / "plans" / "admin"
EXTRACT = ADMIN_CASE / "inbox" / "policies" / "inforce_20251231.xlsx"


def admin_case():
    """Its config, a million rows of its policies in force, and its tables."""
    config = parse_config((ADMIN_CASE / "dodson.toml").read_bytes())
    source, context = config.sources["extract"], config.policy_context("extract")
    tables = {"insured": table_from_config("insured", config.tables["insured"], {}, (2000, 2000)).table}
    extract = read_in_context(EXTRACT, "policies", source, None, context).rows
    in_force = extract[extract["policy_id"].isin(_expected()["policy_id"])]
    rows = in_force.take(np.resize(np.arange(len(in_force)), books.POLICIES)).reset_index(drop=True)
    return config, rows, tables


def _expected():
    return pd.read_csv(ADMIN_CASE / "expected.csv", dtype={"policy_id": str}).query("as_of == '2025-12-31'")


def run() -> list[Result]:
    (config, admin, tables), expected = admin_case(), _expected()
    plain = books.assurance_rows()
    plain["product"] = plain["product"].mask(plain["product"] == "term", "endowment")
    bases = {name: basis.model_copy(update={"segments": ()}) for name, basis in config.bases.items()}
    unsegmented = config.model_copy(update={"bases": bases, "plans": None, "currency": None})

    def reserves(settings, rows):
        valuation = Portfolio("life", Inputs(settings, {"extract": rows}, tables)).valuation("statutory")
        return valuation.reserve * valuation.contracts.book.weight

    np.testing.assert_allclose(reserves(config, admin), np.resize(expected["reserve"], len(admin)), atol=0.01)
    own, level = best_times([lambda: reserves(config, admin), lambda: reserves(unsegmented, plain)], 3)
    return [
        Result("A million plain endowments, month by month", level, "s"),
        at_most("A million with plans, segments and currencies", own / level, "× that time", 3),
    ]
