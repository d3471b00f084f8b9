"""Longevity costs, on the annuity printed in *Longevity Risk Management Vision* (see tests/reference)."""

import numpy as np
import pandas as pd
from pytest import approx

from tests.analyses.policies import PENSION
from tests.valuation import plain
from tests.valuation.books import frame
from tests.workspaces import SULT_CONFIG, Desk


def test_the_printed_annuity(tmp_path, reference):
    printed = pd.read_csv(reference / "longevity_annuity_inputs.csv")
    grid = pd.DataFrame(
        [(y, row.age, row.px) for y in printed.year for row in printed.itertuples()],
        columns=["year", "age", "px"],
    )
    sources = {"census": "mortality", "fund": "returns", "prices": "inflation"}
    config = SULT_CONFIG.replace("2025", "2000") + 'valuation = ["current"]\nnew_business = true\n'
    config += "".join(
        f'[sources.{name}]\nkind = "{kind}"\nfiles = "{name}/*"\n' for name, kind in sources.items()
    )
    config += '[tables.built]\nsource = "census"\nmethod = "as-published"\n'
    config += '[bases.current]\ntable = "built"\ninterest = "fund"\ninflation = "prices"\n'
    annuity = PENSION | {
        "issue_age": 70,
        "deferment": 5,
        "timing": "arrears",
        "issue_date": "2001-01-01",
        "annuity": 10**6,
    }
    series = {
        name: printed[["year", column]].set_axis(["year", "rate"], axis=1)
        for name, column in (("fund", "interest"), ("prices", "inflation"))
    }
    desk = Desk(
        tmp_path, config, policies=frame(annuity | {"term": 1}, annuity | {"term": 15}), census=grid, **series
    )
    desk.run()
    costs = desk.frame("FROM longevity_costs ORDER BY policy_id")
    assert costs.generational_value.to_numpy() / 1e6 == approx([0.467086, 2.990142], abs=5e-7)
    assert costs.generational_indexed_value[0] / 1e6 == approx(0.63412, abs=5e-6)
    assert costs.generational_indexed_value[1] / 1e6 == approx(4.969341, abs=5e-7)
    static = np.cumprod([(1 - plain.sult_q(row.age)) / (1 + row.interest) for row in printed.itertuples()])[
        5:
    ].sum()
    assert costs.ratio[1] == approx(2.990142 / static, rel=1e-6)
