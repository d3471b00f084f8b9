"""The power series from which the exact distribution of claims is worked out."""

from dodson._arrays import Floats, Ints
from dodson._compile import kernel


@kernel
def add_log_series(chance: Floats, units: Ints, lives: Floats, negligible: float, out: Floats) -> None:
    """Coefficients of Σ lives·ln(1 + r·z^units) = −Σ lives·(−r)ᵏ z^(k·units) / k, with r = q/(1 − q).

    Powers of z wrap around at the length of `out`, which `units` are below.
    """
    for row in range(len(chance)):
        ratio = chance[row] / (chance[row] - 1)
        term, power, place = -lives[row] * ratio, 1, units[row]
        while power == 1 or abs(term) > negligible:
            out[place] += term / power
            term, power, place = term * ratio, power + 1, place + units[row]
            place -= len(out) if place >= len(out) else 0
