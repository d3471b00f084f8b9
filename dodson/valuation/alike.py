"""Which policies would be valued again to the same figures.

The test is on the arrays that the kernels read, and not on settings, so no assumption can be overlooked.
"""

from typing import Any

import numpy as np

from dodson._arrays import Bools, is_blank
from dodson.plans.policy_book import Book
from dodson.valuation.engine.model import Model


def differing(book: Book, model: Model, other_book: Book, other: Model) -> Bools | None:
    """Of two books of the same rows, the policies whose terms or prices differ. None if more does."""
    prices, other_prices = model.assumptions.price_index, other.assumptions.price_index
    if book.rider_amounts is not other_book.rider_amounts or not (
        same(model.assumptions._replace(price_index=other_prices), other.assumptions)
        and same((model.lives, model.position, model.timeline), (other.lives, other.position, other.timeline))
    ):
        return None
    found = np.zeros(len(book), bool) if same(prices, other_prices) else book.terms.indexed.copy()
    for column, other_column in zip(book.terms, other_book.terms, strict=True):
        if column is not other_column and not (is_blank(column) and is_blank(other_column)):
            found |= column != other_column
    return found


def same(one: Any, other: Any) -> bool:
    """Of numbers, arrays and tuples of them. A missing rate is the same as another."""
    if one is other:
        return True
    if isinstance(one, tuple):
        return all(same(*pair) for pair in zip(one, other, strict=True))
    if np.shape(one) != np.shape(other):
        return False
    unequal = np.asarray(one != other)
    return not unequal.any() or all(np.isnan(np.asarray(each)[unequal]).all() for each in (one, other))
