"""How the reserve answers to shocks. Premiums and what surplus has bought stay as they are."""

from collections.abc import Mapping

import pandas as pd

from dodson.config.bases import Shock
from dodson.valuation.reserves import Valuation


def sensitivities(base: Valuation, shocks: Mapping[str, Shock]) -> pd.DataFrame | None:
    """A row for each shock and each product in the book."""
    before, parts = base.totals()["reserve"], []
    for name, shock in shocks.items():
        after = Valuation(base.contracts, base.basis.shocked(shock), base.as_of).totals()[
            ["product", "reserve"]
        ]
        parts.append(after.assign(sensitivity=name, base_reserve=before, change=after["reserve"] - before))
    return pd.concat(parts) if parts else None
