"""Rules that both the kernels and plain Python follow."""

from typing import Any

from dodson._compile import shared
from dodson.vocabulary import ANNUITY, PURE_ENDOWMENT


@shared
def sum_payable(product: Any, start: Any, death: Any, increase: Any, year: Any) -> Any:
    """After `year` completed policy years, for numbers or arrays."""
    covered = (year >= start) & (product != ANNUITY) & (product != PURE_ENDOWMENT)
    return covered * (death + increase * (year - start))


@shared
def row_among(lives: Any, product: Any, sex: Any, age: Any, issue_year: Any) -> Any:
    """A life's row of the rates that `Lives` lays out."""
    return lives.first_row[product, sex] + int(age) * lives.age_stride + int(issue_year) * lives.year_stride
