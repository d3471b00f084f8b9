"""Mortality laws as tables."""

import numpy as np

from dodson import _arguments as check
from dodson.errors import DodsonError
from dodson.mortality.closure import LAST_AGE
from dodson.mortality.table import MortalityTable, probability_of


def makeham(a: float, b: float, c: float, name: str = "makeham") -> MortalityTable:
    """The table of the force of mortality μ(x) = a + b·cˣ, from age 0 to 120."""
    a = check.number("a", a)
    b = check.number("b", b)
    c = check.number("c", c)
    if a < 0 or b <= 0 or not 1 < c < 2:
        raise DodsonError("The law μ(x) = a + b·c^x needs a ≥ 0, b > 0 and c between 1 and 2.")
    hazard = a + b * c ** np.arange(LAST_AGE) * (c - 1) / np.log(c)
    return MortalityTable.from_rates(np.append(probability_of(hazard), 1.0), name=name)


def gompertz(b: float, c: float, name: str = "gompertz") -> MortalityTable:
    """The table of the force of mortality μ(x) = b·cˣ, from age 0 to 120."""
    return makeham(0.0, b, c, name)


def standard_ultimate() -> MortalityTable:
    """The Standard Ultimate Life Table of Dickson, Hardy and Waters."""
    return makeham(0.00022, 2.7e-6, 1.124, "SULT")
