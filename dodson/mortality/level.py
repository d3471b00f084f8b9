"""How heavy a table's adult mortality is, beside what populations and insurers have shown."""

import numpy as np

from dodson._arrays import Bools, Floats
from dodson.mortality.table import hazard_of

# The levels of the lightest preferred and projected tables, and of the heaviest of famines and the disabled.
USUAL_LEVELS = (0.04, 25.0)

_ADULT_AGES = (20, 90)
_FEWEST_AGES = 10


def _reference_hazard(age: Floats) -> Floats:
    """A Makeham law near the men of a rich country in 1990: q is 0.2% at 40, and 6% at 80."""
    return np.asarray(0.0005 + 0.00003 * 1.1**age)


def mortality_level(age: Floats, width: Floats, q: Floats) -> float:
    """The median, over adult ages, of the hazard as a multiple of the reference. NaN for too few ages."""
    adult: Bools = (age >= _ADULT_AGES[0]) & (age < _ADULT_AGES[1]) & (q > 0) & np.isfinite(width)
    age, width, q = age[adult], width[adult], q[adult]
    _, first = np.unique(age, return_index=True)
    if width[first].sum() < _FEWEST_AGES or len(first) < 3:
        return np.nan
    hazard = hazard_of(q.clip(max=1)) / width
    return float(np.median(hazard / _reference_hazard(age + (width - 1) / 2)))


def is_unheard_of(level: float) -> bool:
    return level < USUAL_LEVELS[0] or level > USUAL_LEVELS[1]
