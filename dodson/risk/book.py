"""What a real book stands to lose by deaths in the next twelve months."""

import numpy as np
import pandas as pd

from dodson._arrays import Floats, to_cents
from dodson.config.books import RuinConfig
from dodson.risk.ruin import ruin_metrics
from dodson.valuation.projection import Projection
from dodson.valuation.reserves import Valuation


def exposure_to_death(valuation: Valuation, config: RuinConfig) -> tuple[Floats, Floats]:
    """For each policy, the chance of a covered death within twelve months, and its cost."""
    book, reserve = valuation.contracts.current, valuation.reserve
    if not len(book):
        return reserve, reserve
    projection = Projection(book, valuation.basis.net(), valuation.as_of)
    outlook = projection.outlook(projection.model.position.a_year_on())
    chance = outlook.claim_chance.clip(0.0, 1.0) * (outlook.claims > 0)
    benefit = np.divide(outlook.claims, chance, out=np.zeros(len(book)), where=chance > 0)
    cost = benefit if config.amount == "sum-assured" else np.maximum(benefit - reserve, 0.0) * (benefit > 0)
    return chance, to_cents(cost)


def ruin_of_book(valuation: Valuation, config: RuinConfig) -> pd.DataFrame:
    terms = config.model_dump(include={"loading", "capital", "retention", "target"})
    return ruin_metrics(*exposure_to_death(valuation, config), valuation.contracts.book.count, **terms)
