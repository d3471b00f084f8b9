"""A solvency margin that is a share of the reserves plus a share of the capital at risk."""

import numpy as np
import pandas as pd

from dodson.capital.stresses import VIEWS, bel_in_cents, capital_at_risk, weights_of
from dodson.config.solvency import SimpleMarginConfig
from dodson.valuation.reserves import Valuation
from dodson.valuation.survivors import Future


def margin_bases(valuation: Valuation) -> pd.DataFrame:
    """What the shares are taken of, gross and net."""
    at_risk = capital_at_risk(valuation, valuation.gathered(lambda part: Future(part).paid_on_death()))
    return pd.DataFrame(
        {
            "reinsurance": VIEWS,
            "reserves": [cents.sum() / 100 for cents in bel_in_cents(valuation)],
            "capital_at_risk": [(at_risk * weight).sum() for weight in weights_of(valuation.contracts.book)],
        }
    )


def simple_margin(settings: SimpleMarginConfig, totals: pd.DataFrame) -> pd.DataFrame:
    """From the sum of every book's `margin_bases`."""
    on_reserves = (settings.of_reserves * totals["reserves"].clip(lower=0)).round(2)
    on_risk = (settings.of_capital_at_risk * totals["capital_at_risk"]).round(2)
    margin = (on_reserves + on_risk).clip(lower=settings.minimum or 0)
    given = {
        name: np.nan if each is None else each
        for name, each in settings
        if name not in ("basis", "leave_out_books")
    }
    rows = totals.assign(on_reserves=on_reserves, on_capital_at_risk=on_risk, margin=margin, **given)
    return rows.assign(ratio=rows["own_funds"] / margin.where(margin > 0))
