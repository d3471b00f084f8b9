"""Names for the array types used throughout."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.signedinteger[Any]]
Bools = NDArray[np.bool_]
Dates = NDArray[np.datetime64]


def to_cents(amounts: Floats) -> Floats:
    """Round money to the cent. Adding zero turns −0.0 into 0.0."""
    return np.round(amounts, 2) + 0.0
