"""How the reserve answers to shocks. Premiums and what surplus has bought stay as they are."""

from collections.abc import Mapping

import pandas as pd

from dodson.config.bases import Shock
from dodson.valuation.reserves import Valuation, money_by_product


def sensitivities(base: Valuation, shocks: Mapping[str, Shock]) -> pd.DataFrame | None:
    """A row for each shock and each product in the book."""
    book, totals, parts = base.contracts.book, base.totals(), []
    before = totals["reserve"]
    for name, shock in shocks.items():
        reserve = Valuation(base.contracts, base.basis.shocked(shock), base.as_of).reserve
        after = money_by_product(book, reserve * book.weight)[totals.index]
        figures = {"reserve": after, "sensitivity": name, "base_reserve": before, "change": after - before}
        parts.append(totals[["product"]].assign(**figures))
    return pd.concat(parts) if parts else None
