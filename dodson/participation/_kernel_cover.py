"""The death cover of a policy that participates, which is level or rises by a fixed amount."""

from typing import Any

from dodson._compile import shared
from dodson.plans._kernel_benefits import increased


@shared
def sum_on_death(terms: Any, year: Any) -> Any:
    """After `year` completed policy years, for a `Contract` or for a book's `Terms`."""
    covered = terms.covers_death & (12 * year >= terms.start)
    return covered * increased(terms.sum_assured, terms.increase, terms.start, year)
