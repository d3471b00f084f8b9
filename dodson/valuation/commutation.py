"""The commutation columns of a basis, with its period, scaling and age shifts applied."""

import numpy as np
import pandas as pd

from dodson.mortality.frames import commutation_frame
from dodson.valuation.basis import Basis
from dodson.vocabulary import OLDEST_AGE


def commutation_columns(basis: Basis, year: int) -> pd.DataFrame | None:
    """One set for each table and sex; on a generational table, one for each cohort alive in `year`.

    A table that is not closed has none, as its sums would stop short.
    """
    mortality, frames = basis.mortality, []
    for table in mortality.every_table:
        by_cohort = mortality.follows_cohorts(table)
        for sex, surface in table.surfaces.items():
            ages = surface.ages[~np.isnan(surface.q).all(axis=0)] - mortality.shift(sex)
            ages = ages[ages >= 0]
            for first in ages if by_cohort else ages[:1]:
                lived = ages[ages >= first]
                ultimate = np.full(len(lived), OLDEST_AGE)
                q = mortality.scaled(mortality.unscaled(table, sex, lived, year + lived - first, ultimate))
                if not np.isnan(q).any() and (q == 1).any():
                    frame = commutation_frame(q, int(first), basis.guaranteed_rate)
                    period = mortality.options.period if table.generational else None
                    birth_year = year - int(first) if by_cohort else None
                    frames.append(
                        frame.assign(table_name=table.name, sex=sex, year=period, birth_year=birth_year)
                    )
    return pd.concat(frames, ignore_index=True) if frames else None
