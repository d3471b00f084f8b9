"""The death benefit, as a rule that both the kernels and whole columns can follow."""

from typing import Any

from dodson._compile import shared
from dodson.vocabulary import ANNUITY, PURE_ENDOWMENT


@shared
def sum_payable(product: Any, start: Any, death: Any, increase: Any, year: Any) -> Any:
    """After `year` completed policy years, for numbers or arrays."""
    covered = (year >= start) & (product != ANNUITY) & (product != PURE_ENDOWMENT)
    return covered * (death + increase * (year - start))
