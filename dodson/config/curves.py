"""`[curves.NAME]`: a risk-free curve, built from market quotes."""

from math import isclose
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from dodson.config.section import Limit, Number, Rate, Section, Share, Whole

LONGEST_TERM = 150
_LARGEST_ADJUSTMENT = 0.05
_OF_ONE_METHOD = {
    "smith-wilson": ("va", "convergence_point"),
    "first-smoothing-point": ("first_smoothing_point", "weights"),
}


def _as_adjustment(rate: float) -> float:
    if abs(rate) >= _LARGEST_ADJUSTMENT:
        raise ValueError(f"must be a fraction below {_LARGEST_ADJUSTMENT}: for 10 basis points write 0.001")
    return rate


Adjustment = Annotated[
    Number, Limit(_as_adjustment, f"number between −{_LARGEST_ADJUSTMENT} and {_LARGEST_ADJUSTMENT}")
]
Term = Annotated[Whole, Field(ge=1, le=LONGEST_TERM)]


class CurveConfig(Section):
    source: str
    """A source of kind `curve`, which holds the zero or swap quotes."""
    method: Literal["smith-wilson", "first-smoothing-point"]
    """EIOPA's method until 29 January 2027, or the one that follows it."""
    ufr: Rate
    """The ultimate forward rate, compounded yearly."""
    cra: Adjustment = 0.0
    """The credit risk adjustment, which is taken off each quote: 0.001 is 10 basis points."""
    va: Adjustment = 0.0
    """The volatility adjustment, for Smith-Wilson."""
    last_liquid_point: Annotated[Number, Field(gt=0, le=LONGEST_TERM)] | None = None
    """The term of the last quote to use. By default all are used."""
    alpha: Annotated[Number, Field(ge=0.01, le=2)] | None = None
    """The speed of convergence. By default Smith-Wilson solves for it, and the other method takes 0.11."""
    convergence_point: Term | None = None
    """The term by which Smith-Wilson's forward rate is within a basis point of the UFR. By default 40 years
    after the last liquid point, and at least 60."""
    first_smoothing_point: Term | None = None
    """The term from which the curve is extrapolated. It must have a quote. Required under
    `first-smoothing-point`."""
    weights: dict[int, Share] | None = None
    """The weight of each quote from that point on, in the last liquid forward rate:
    `{ 20 = 0.6, 30 = 0.4 }`. Required if there are quotes after that point."""

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        for method, keys in _OF_ONE_METHOD.items():
            idle = [key for key in keys if getattr(self, key)]
            if idle and method != self.method:
                raise ValueError(f'{idle[0]} is only for method = "{method}"')
        if self.alpha and self.convergence_point:
            raise ValueError("convergence_point has no effect with a given alpha")
        if self.method == "first-smoothing-point" and self.first_smoothing_point is None:
            raise ValueError("this method needs a first_smoothing_point, such as 20")
        total = sum((self.weights or {}).values())
        if self.weights is not None and not isclose(total, 1, abs_tol=1e-6):
            raise ValueError(f"the weights add up to {total:g}, and must add up to 1")
        if self.weights and min(self.weights) < (self.first_smoothing_point or 0):
            raise ValueError("weights are for terms from the first_smoothing_point on")
        return self
