"""A participating book, as a run would see it, without a workspace."""

import pandas as pd

from dodson.config.root import Config
from dodson.config.section import parse
from dodson.inputs import Inputs
from dodson.portfolio import Portfolio
from dodson.readers.rules.frames import read_frame
from tests.valuation.books import SULT, frame


def portfolio(
    policies,
    as_of,
    returns,
    interest,
    *,
    technical=SULT,
    actual=SULT,
    declared=None,
    segments=(),
    currency=None,
    **book,
):
    series = {"fund": returns, "declared": declared or returns}
    config = {
        "as_of": as_of,
        "sources": {name: {"kind": "returns", "files": name} for name in series},
        "tables": {"technical": {"law": "makeham", "a": 0.00022, "b": 2.7e-6, "c": 1.124}},
        "bases": {"pricing": {"table": "technical", "interest": interest, "segments": segments}},
        "currency": currency,
        "books": {"life": {"source": "policies", "pricing": "pricing", **book}},
    }
    sources = {
        name: pd.DataFrame({"year": list(rates), "rate": list(rates.values())})
        for name, rates in series.items()
    }
    sources["policies"] = read_frame(frame(*policies), "policies")
    return Portfolio(
        "life", Inputs(parse(Config, config), sources, {"technical": technical, "actual": actual})
    )


def level(rate, first=1980, last=2030):
    return dict.fromkeys(range(first, last + 1), rate)
